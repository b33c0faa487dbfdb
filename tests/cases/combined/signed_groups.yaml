# u = x.
# expect: guaranteed
# run: --rtol 1e-6
# true: average = 0.5
mesh: ../shapes/signed_groups.geo
equation: {diffusion: 1}
boundary: {cold: {dirichlet: 0}, hot: {neumann: -1}}
outputs: {average: {mean: 1}}
