# The mean is (2 tan(k/2)/k - 1)/k^2.
# expect: converged
# run: --rtol 0.1 --max-nodes 20000
# true: mean = 0.039390986477728 +- 1e-14
mesh: ../shapes/square.geo
parameters: {k: 9.328}
equation: {diffusion: 1, reaction: -k^2, source: 1}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
outputs: {mean: {volume: 1}}
