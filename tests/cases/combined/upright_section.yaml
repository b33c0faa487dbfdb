# A section drawn in the plane y = 0 (discharge 2e-5).
# expect: refused rotate
mesh: ../shapes/upright_section.geo
equation: {diffusion: 1e-4}
boundary: {well: {dirichlet: 31}, far: {dirichlet: 30}}
outputs: {discharge: {flux: {far: 1}}}
