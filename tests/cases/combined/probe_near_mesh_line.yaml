# u = 1 - r^2. The probe happens to lie 1e-9 off an edge of Gmsh's mesh.
# expect: guaranteed
# run: --rtol 1e-6
# true: probe = 0.98 +- 1e-15
mesh: ../shapes/probe_near_mesh_line.geo
equation: {diffusion: 1, source: 4}
boundary:
  rim: {dirichlet: 0}
outputs:
  probe: {point: [0.1, 0.1]}
