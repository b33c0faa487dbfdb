# u = x. The four sides have the means 0, 0.5, 0.5 and 1.
# expect: guaranteed
# run: --rtol 1e-6
# true: around = 0.5
mesh: ../shapes/mixed_outline.geo
equation: {diffusion: 1}
boundary:
  left: {dirichlet: 0}
  right: {dirichlet: 2}
outputs:
  around: {mean: {outline: 1}}
