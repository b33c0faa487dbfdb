# From the Fourier series.
# expect: guaranteed
# run: --rtol 1e-6
# true: centre = 0.0562128298 +- 1e-9
mesh: ../shapes/cube.geo
equation: {diffusion: 1, source: 1}
boundary: {default: {dirichlet: 0}}
outputs: {centre: {point: [0.5, 0.5, 0.5]}}
