# From NGSolve. The script asks for the same size of cells everywhere.
# expect: guaranteed
# run: --rtol 1e-5
# true: C = 4.23106945 +- 5e-8
mesh: ../shapes/wide_board.geo
equation: {diffusion: 1}
boundary: {track: {dirichlet: 1}, ground: {dirichlet: 0}}
outputs: {C: {flux: {track: -1}}}
