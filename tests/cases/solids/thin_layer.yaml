# It is in 2D. With the width w = 1e-6 of the layers, the value is 4 w - 16 w^2 / pi.
# expect: guaranteed
# run: --rtol 1e-6
# true: total = 3.99999490704e-6 +- 1e-17
mesh: ../shapes/square.geo
equation: {diffusion: 1e-12, reaction: 1}
boundary: {default: {dirichlet: 1}}
outputs: {total: {volume: 1}}
