# The mean is 1/2 - 0.001.
# expect: guaranteed
# run: --rtol 1e-4
# true: mean = 0.499
mesh: ../shapes/plate.geo
equation: {diffusion: 1e-3, convection: [1, 0], source: 1}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
outputs: {mean: {volume: 1}}
