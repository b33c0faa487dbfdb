# The textbook crack, u = Im sqrt(x + iy).
# expect: guaranteed
# run: --rtol 1e-8
# true: probe = 0.5
mesh: ../shapes/slit.geo
equation: {diffusion: 1}
boundary:
  outer: {dirichlet: "sqrt(hypot(x, y))*sin(atan2(y, x)/2)"}
  slit: insulated
outputs:
  probe: {point: [0, 0.5]}
