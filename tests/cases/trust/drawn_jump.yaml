# The jump is on a mesh line, which Gmsh puts 1e-12 off.
# expect: guaranteed
# true: q = 1.818181818181818 +- 1e-15
mesh: ../shapes/square.geo
equation: {diffusion: "where(x < 0.5, 10, 1)"}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs: {q: {flux: {right: 1}}}
