# From NGSolve, with cells graded towards the edges.
# expect: guaranteed
# run: --rtol 1e-4
# true: capacitance = 6.81436 +- 1e-5
mesh: ../shapes/square_plate.geo
equation: {diffusion: 1}
boundary: {plate: {dirichlet: 1}, box: {dirichlet: 0}}
outputs: {capacitance: {flux: {plate: -8}}}
