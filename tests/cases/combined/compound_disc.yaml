# u = 1, so this is the area of a disc.
# expect: guaranteed
# run: --rtol 1e-8
# true: area = 3.141592653589793 +- 1e-15
mesh: ../shapes/compound_disc.geo
equation: {diffusion: 1}
boundary: {rim: {dirichlet: 1}}
outputs: {area: {volume: 1}}
