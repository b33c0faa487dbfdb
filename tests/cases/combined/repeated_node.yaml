# A series. One node is listed twice, at the same place; Gmsh skips the repeat.
# expect: guaranteed
# run: --rtol 1e-6
# true: integral = 0.03514425373878843 +- 1e-16
mesh: ../shapes/repeated_node.msh
equation: {diffusion: 1, source: 1}
boundary: {default: {dirichlet: 0}}
outputs: {integral: {volume: 1}}
