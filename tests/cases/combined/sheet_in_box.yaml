# From NGSolve on graded hexahedra.
# expect: guaranteed
# run: --rtol 0.05
# true: C = 2.827 +- 0.003
mesh: ../shapes/sheet_in_box.geo
equation: {diffusion: 1}
boundary: {plate: {dirichlet: 1}, default: {dirichlet: 0}}
outputs: {C: {flux: {plate: -1}}}
