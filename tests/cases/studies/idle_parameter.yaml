# Nothing uses w here, though the script has a constant of that name.
# expect: says geometry
# run: --set w=2
mesh: ../shapes/line.geo
parameters: {w: 1}
equation: {diffusion: 1}
boundary: {earth: {dirichlet: 0}, strip: {dirichlet: 1}}
outputs: {C: {flux: {strip: -1}}}
