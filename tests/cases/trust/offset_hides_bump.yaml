# The flux is the integral of top - bottom, whatever the offset.
# expect: guaranteed
# run: --atol 1e-9 --max-nodes 20000
# true: q = 3.5449077018e-8 +- 1e-17
mesh: ../shapes/square.geo
equation: {diffusion: 1}
boundary:
  bottom: {dirichlet: 1e5}
  top: {dirichlet: "1e5 + 1e-3*exp(-((x - 0.37)/2e-5)^2)"}
outputs: {q: {flux: {bottom: 1}}}
