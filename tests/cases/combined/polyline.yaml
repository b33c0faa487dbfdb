# The L-shape's energy.
# expect: guaranteed
# run: --rtol 1e-6
# true: energy = 0.2140758026865 +- 3e-13
mesh: ../shapes/polyline.geo
equation: {diffusion: 1, source: 1}
boundary: {wall: {dirichlet: 0}}
outputs: {energy: {volume: 1}}
