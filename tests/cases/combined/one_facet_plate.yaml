# NGSolve bounds the truth from above by 1.057.
# expect: guaranteed
# run: --rtol 1e-3
# true: outflow = 1.05695 +- 1e-4
mesh: ../shapes/one_facet_plate.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 2}, plate: {neumann: -1}}
outputs: {outflow: {flux: {left: 1}}}
