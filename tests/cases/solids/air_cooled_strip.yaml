# From NGSolve. The Robin condition is weak.
# expect: guaranteed
# run: --rtol 1e-3
# true: root_temperature = 72.548338 +- 1e-5
mesh: ../shapes/air_cooled_strip.geo
equation: {diffusion: 200}
boundary:
  root: {neumann: -2e4}
  default: {robin: {coefficient: 10, ambient: 20}}
outputs: {root_temperature: {mean: {root: 1}}}
