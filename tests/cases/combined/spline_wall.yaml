# The wall parts the plate, so the west is at 1 throughout.
# expect: guaranteed
# run: --rtol 1e-4
# true: west_mean = 1
mesh: ../shapes/spline_wall.geo
equation: {diffusion: 1}
boundary:
  hot: {dirichlet: 1}
  cold: {dirichlet: 0}
  wall: insulated
outputs:
  west_mean: {mean: {west: 1}}
