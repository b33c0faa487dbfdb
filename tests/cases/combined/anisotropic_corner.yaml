# All three materials conduct alike along x, so u = 300 + 10 x.
# expect: guaranteed
# run: --rtol 1e-6
# true: corner = 310
# true: crossing = 10
mesh: ../shapes/anisotropic_corner.geo
equation:
  diffusion: {block: [[1, 0], [0, 9]], beside: 1, below: 1}
boundary:
  left: {dirichlet: 300}
  right: {dirichlet: 320}
outputs:
  corner: {point: [1, 1]}
  crossing: {transfer: {from: block, to: beside}}
