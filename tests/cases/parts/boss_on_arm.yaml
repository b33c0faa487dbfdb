# Two faces are tangent. The true value is from NGSolve.
# expect: guaranteed
# run: --rtol 1e-3
# true: rise = 0.75276 +- 2e-5
mesh: ../shapes/boss_on_arm.geo
equation: {diffusion: 1, source: 1}
boundary: {default: {robin: {coefficient: 0.5, ambient: 0}}}
outputs: {rise: {mean: 1}}
