# A valid mesh of second order, with a least scaled Jacobian of 0.4.
# expect: guaranteed
# run: --rtol 1e-3
mesh: ../shapes/sleeve.msh
equation: {diffusion: 0.05, source: 1e-4}
boundary: {default: {robin: {coefficient: 1e-5, ambient: 0}}}
outputs: {rise: {mean: 1}}
