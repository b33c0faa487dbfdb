# u = 20 + 100 z, and the probe is 2e-4 above a flat face.
# expect: guaranteed
# run: --rtol 3e-4
# true: probe = 20.02 +- 1e-14
mesh: ../shapes/cone.geo
equation: {diffusion: 1}
boundary:
  base: {dirichlet: 20}
  side: {dirichlet: 20 + 100*z}
outputs:
  probe: {point: [0.2, 0.1, 0.0002]}
