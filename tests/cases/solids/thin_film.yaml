# From NGSolve, with cells graded towards the edges.
# expect: guaranteed
# run: --rtol 1e-3
# true: C = 1364.15 +- 0.1
mesh: ../shapes/thin_film.geo
equation: {diffusion: 1}
boundary: {top: {dirichlet: 1}, bottom: {dirichlet: 0}}
outputs: {C: {flux: {top: -1}}}
