# A Fourier series.
# expect: guaranteed
# run: --rtol 1e-4
# true: uptake = 0.0039949070418210 +- 1e-15
mesh: ../shapes/plate.geo
equation: {diffusion: 1e-6, reaction: 1, source: 1}
boundary: {default: {dirichlet: 0}}
outputs: {uptake: {flux: {default: 1}}}
