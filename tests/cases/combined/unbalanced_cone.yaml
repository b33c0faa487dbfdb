# There is no solution: 1.05 pi enters, and pi leaves.
# expect: refused balance
# run: --rtol 1e-2
mesh: ../shapes/cone.geo
equation: {diffusion: 1}
boundary:
  base: {neumann: -1.05}
  side: {neumann: 1/sqrt(2)}
outputs:
  drop: {mean: {base: 1, solid: -1}}
