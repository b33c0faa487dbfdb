# A reflection swaps the two values, so the mean exceeds 1e5 by half the jump.
# expect: guaranteed
# run: --rtol 0.1 --max-nodes 5000
# true: excess = 4.5e-7 +- 2e-11
mesh: ../shapes/square.geo
equation: {diffusion: 1}
boundary: {top: {dirichlet: 1e5}, left: {dirichlet: 1e5 + 9e-7}}
outputs: {excess: {volume: 1, trace: {top: -1}}}
