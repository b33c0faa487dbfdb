# The charge on the strip at one volt is the capacitance per length, over the permittivity.
mesh: stripline.geo
equation: {diffusion: 1}
boundary:
  strip: {dirichlet: 1}
  planes: {dirichlet: 0}
outputs:
  capacitance: {flux: {strip: -1}}
