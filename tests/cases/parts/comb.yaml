# Twenty slots with round roots. The true value is from NGSolve.
# expect: guaranteed
# run: --rtol 1e-3
# true: rise = 20.2518 +- 3e-4
mesh: ../shapes/comb.geo
equation: {diffusion: 0.2}
boundary:
  base: {neumann: -0.002}
  default: {robin: {coefficient: 1e-5, ambient: 0}}
outputs: {rise: {mean: {base: 1}}}
