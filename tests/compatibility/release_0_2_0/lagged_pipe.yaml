# Steam at 150 degrees inside, and air at 20 outside. The loss is in watts, for the whole ring.
mesh: lagged_pipe.geo
coordinates: axisymmetric
equation:
  diffusion: {steel: 50, wool: 0.04}
boundary:
  bore: {robin: {coefficient: 1000, ambient: 150}}
  jacket: {robin: {coefficient: 10, ambient: 20}}
outputs:
  heat_loss: {flux: {jacket: 1}}
