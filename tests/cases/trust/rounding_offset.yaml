# u is linear.
# expect: guaranteed
# true: q = 0.001
mesh: ../shapes/square.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 100000.001}, right: {dirichlet: 100000}}
outputs: {q: {flux: {right: 1}}}
