# 2 pi / ln 4.
# expect: guaranteed
# run: --rtol 1e-8
# true: capacitance = 4.532360141827194 +- 1e-15
mesh: ../shapes/coax.geo
equation: {diffusion: 1}
boundary: {core: {dirichlet: 1}, shield: {dirichlet: 0}}
outputs: {capacitance: {flux: {shield: 1}}}
