# The divergence theorem.
# expect: guaranteed
# true: total = 10
mesh: ../shapes/strip.geo
equation: {diffusion: 1, source: 1}
boundary: {wall: {dirichlet: 0}}
outputs: {total: {flux: {wall: 1}}}
