# Four such problems add up to u = 1.
# expect: guaranteed
# run: --rtol 1e-6
# true: centre = 0.25
mesh: ../shapes/named_halves.geo
equation: {diffusion: 1}
boundary: {default: {dirichlet: "where(y >= 1, 1, 0)"}}
outputs: {centre: {point: [0.5, 0.5]}}
