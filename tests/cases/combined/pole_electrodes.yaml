# Current times distance over conductivity.
# expect: guaranteed
# run: --rtol 1e-4
# true: field = 8
mesh: ../shapes/pole_electrodes.geo
coordinates: axisymmetric
equation: {diffusion: 0.5, point_source: {north: 1, south: -1}}
boundary: {}
outputs: {field: {gradient: [0, 1]}}
