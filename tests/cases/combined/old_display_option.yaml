# A series. The script sets a display option that Gmsh has dropped.
# expect: guaranteed
# run: --rtol 1e-6
# true: integral = 0.03514425373878843 +- 1e-16
mesh: ../shapes/old_display_option.geo
equation: {diffusion: 1, source: 1}
boundary: {default: {dirichlet: 0}}
outputs: {integral: {volume: 1}}
