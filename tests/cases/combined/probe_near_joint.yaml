# u = x.
# expect: guaranteed
# run: --rtol 1e-3
# true: probe = 0.43 +- 1e-16
mesh: ../shapes/probe_near_joint.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 2}, joint: {contact: 3}}
outputs: {probe: {point: [0.43, 0.61, 0.2]}}
