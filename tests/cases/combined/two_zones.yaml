# From NGSolve.
# expect: guaranteed
# run: --rtol 1e-3
# true: loss = 5.76646 +- 2e-5
mesh: ../shapes/two_zones.geo
equation: {diffusion: 0.1}
boundary:
  cold: {robin: {coefficient: 20, ambient: 0}}
  warm: {robin: {coefficient: "where((x > 0.011 and x < 0.033) or (x > 0.15 and x < 0.171), 4, 8)", ambient: 20}}
outputs: {loss: {flux: {cold: 1}}}
