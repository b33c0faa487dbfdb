# u = 1 - r^2, at r = 0.99.
# expect: guaranteed
# run: --rtol 1e-3
# true: probe = 0.0199 +- 1e-16
mesh: ../shapes/ball.geo
equation: {diffusion: 1, source: 6}
boundary:
  skin: {dirichlet: 0}
outputs:
  probe: {point: [0.4752, 0.6336, 0.594]}
