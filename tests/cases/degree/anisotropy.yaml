# A Fourier series.
# expect: guaranteed
# run: --rtol 1e-4
# true: mean = 0.075310981149477 +- 1e-14
mesh: ../shapes/plate.geo
equation: {diffusion: [[1, 0], [0, 1e-4]], reaction: 1, source: 1}
boundary: {default: {dirichlet: 0}}
outputs: {mean: {volume: 1}}
