# The air is no part of the heat problem: 20 + 40 pi / (0.5 * 4 pi).
# expect: guaranteed
# run: --rtol 1e-6
# true: surface = 40
mesh: ../shapes/unused_air.geo
equation:
  diffusion: {wire: 100, sleeve: 1, air: 0}
  source: {wire: 40}
boundary:
  skin: {robin: {coefficient: 0.5, ambient: 20}}
outputs: {surface: {mean: {skin: 1}}}
