# The value is that of a half space; the walls hardly change it.
# expect: guaranteed
# run: --rtol 1e-3
# true: resistivity = 50 +- 0.001
mesh: ../shapes/four_probes.geo
equation: {diffusion: 1/50, point_source: {in: 1, out: -1}}
outputs:
  resistivity: {point: {m: 2*pi*0.2, n: -2*pi*0.2}}
