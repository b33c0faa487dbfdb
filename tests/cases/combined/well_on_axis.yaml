# A pumped well on the axis, meant as a line sink (head 26.335).
# expect: says axis
mesh: ../shapes/well_section.geo
coordinates: axisymmetric
equation: {diffusion: 1e-4}
boundary: {well: {neumann: 1e-3}, far: {dirichlet: 30}}
outputs: {head: {point: [5, 5]}}
