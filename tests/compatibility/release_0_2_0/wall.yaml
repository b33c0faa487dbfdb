# A flux of 1 passes resistances of 1/2, 1/2 and 1. So u falls from 3 to 2.5, and from 2 to 1.
version: 1
mesh: wall.geo
coordinates: cartesian
curves: follow
balance_weight: auto
parameters: {k: 2}
equation:
  diffusion: {brick: k, foam: 1}
boundary:
  inside: {dirichlet: 3}
  joint: {contact: 2}
  steel: {floating: 1}
  default: insulated
outputs:
  loss: {flux: {inside: -1}}
  across: {transfer: {from: brick, to: foam}}
  probe: {point: [0.5, 0.5]}
  average: {mean: {foam: 1}}
  face: {trace: {inside: 1}}
  drop: {gradient: {brick: [-1, 0]}}
