# pi / (2 log 2).
# expect: guaranteed
# run: --rtol 1e-6
# true: loss = 2.266180070913597 +- 1e-15
mesh: ../shapes/structured_ring.geo
equation: {diffusion: 1}
boundary: {bore: {dirichlet: 1}, skin: {dirichlet: 0}}
outputs: {loss: {flux: {skin: 1}}}
