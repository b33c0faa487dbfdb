# u = 1, so this is the area of a disc of radius 0.1.
# expect: guaranteed
# run: --rtol 1e-8
# true: area = 0.031415926535897934 +- 1e-17
mesh: ../shapes/scaled_disc.geo
equation: {diffusion: 1}
boundary: {rim: {dirichlet: 1}}
outputs: {area: {volume: 1}}
