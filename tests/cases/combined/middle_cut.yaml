# The current through a cut (0.2, left to right).
# expect: refused split
mesh: ../shapes/middle_cut.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs: {current: {flux: {gauge: 1}}}
