# By symmetry, a sixth of the heat leaves through each face.
# expect: guaranteed
# run: --rtol 1e-4
# true: outflow = 0.1666666666667 +- 1e-13
mesh: ../shapes/cube.geo
equation: {diffusion: 1, source: 1}
boundary: {default: {dirichlet: 0}}
outputs: {outflow: {flux: {top: 1}}}
