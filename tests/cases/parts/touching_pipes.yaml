# The grout runs out to a cusp between two pipes. The true value is by multipoles.
# expect: guaranteed
# run: --rtol 1e-4
# true: loss = 2.874644 +- 1e-5
mesh: ../shapes/touching_pipes.geo
equation: {diffusion: {grout: 1.5, rock: 2.5}}
boundary:
  far: {dirichlet: 0}
  pipes: {robin: {coefficient: 100, ambient: 1}}
outputs: {loss: {flux: {far: 1}}}
