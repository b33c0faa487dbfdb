# The capacitance of a unit cube, over the permittivity. An eighth of it is drawn.
mesh: cube_in_space.geo
groups:
  cube: {surfaces: "min(x, y, z) >= -0.5"}
  sky: {surfaces: x^2 + y^2 + z^2 > 1.4}
equation: {diffusion: 1}
boundary:
  cube: {dirichlet: 1}
  sky: {open: 0}
outputs:
  capacitance: {flux: {cube: -8}}
