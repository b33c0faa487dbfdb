# pi / 8.
# expect: guaranteed
# run: --rtol 1e-8
# true: total = 0.392699081698724 +- 1e-15
mesh: ../shapes/disc.geo
equation: {diffusion: 1, source: 1}
boundary: {rim: {dirichlet: 0}}
outputs: {total: {volume: 1}}
