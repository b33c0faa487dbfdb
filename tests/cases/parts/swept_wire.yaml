# Spline faces with fillets inside them.
# expect: guaranteed
# run: --rtol 1e-2
mesh: ../shapes/swept_wire.geo
equation: {diffusion: 1}
boundary: {in: {dirichlet: 1}, out: {dirichlet: 0}}
outputs: {current: {flux: {out: 1}}}
