# The fibres conduct ten times as well as the host.
mesh: fibre_array.geo
groups:
  south: {curves: y <= 0}
  north: {curves: y >= sqrt(3)/2}
  west: {curves: x <= y/sqrt(3)}
  east: {curves: x >= 1 + y/sqrt(3)}
equation: {diffusion: {host: 1, fibre: 10}}
boundary:
  east: {periodic: west}
  north: {periodic: south}
outputs:
  K: {effective: [x, y]}
