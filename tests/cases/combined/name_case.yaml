# u = x. "Right" is a region and "right" a curve.
# expect: guaranteed
# run: --rtol 1e-6
# true: average = 0.75
mesh: ../shapes/named_halves.geo
equation: {diffusion: 1}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 1}}
outputs: {average: {mean: {Right: 1}}}
