# Gmsh reports the crossing at once, then tries for ever.
# expect: refused intersect
mesh: ../shapes/bow_tie.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs: {q: {flux: {right: 1}}}
