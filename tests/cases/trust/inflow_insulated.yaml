# -u'' + 20 u' = 1 with u'(0) = 0.
# expect: doubts inflow
# run: --max-nodes 20000
# true: inlet = 1213212.936024 +- 1e-6
mesh: ../shapes/square.geo
equation: {diffusion: 1, convection: [20, 0], source: 1}
boundary: {right: {dirichlet: 300}}
outputs: {inlet: {trace: {left: 1}}}
