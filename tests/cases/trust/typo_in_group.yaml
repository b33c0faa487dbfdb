# Gmsh warns of the unknown curve. Without it the flux is 0.8196, where 1 was meant.
# expect: refused 55
mesh: ../shapes/typo.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs: {q: {flux: {right: 1}}}
