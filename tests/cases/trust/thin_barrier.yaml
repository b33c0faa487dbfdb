# Layers in series.
# expect: within 2000
# run: --max-nodes 4000
# true: q = 0.0909091735538 +- 1e-11
mesh: ../shapes/square.geo
equation: {diffusion: "where(abs(x - 0.37) < 5e-6, 1e-6, 1)"}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs: {q: {flux: {right: 1}}}
