# The left half is an equipotential; the right half is layers in parallel.
# expect: within 1500
# run: --rtol 0.05 --max-nodes 4000
# true: q = 2.1996 +- 1e-10
mesh: ../shapes/halves.geo
equation: {diffusion: "where(x < 0.5, 1e12, where(abs(y - 0.37) < 0.0001, 500, 1))"}
boundary: {left: {dirichlet: 1}, right: {dirichlet: 0}}
outputs: {q: {flux: {right: 1}}}
