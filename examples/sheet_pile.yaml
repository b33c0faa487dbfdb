# The unknown is the head in metres, and the seepage is in m^3/s for each metre of wall.
mesh: sheet_pile.geo
equation: {diffusion: 1e-5}
boundary:
  upstream: {dirichlet: 4}
  downstream: {dirichlet: 0}
  pile: insulated
outputs:
  seepage: {flux: {downstream: 1}}
