# A chip puts 7 W into a copper slug under an aluminium heat sink. All data are in SI units and °C.
mesh: pin_sink.step
scale: 0.001
groups:
  aluminium: {volumes: [1]}
  copper: {volumes: [2]}
  chip: {surfaces: z < -0.0019}
equation:
  diffusion: {aluminium: 170, copper: 390}
boundary:
  chip: {neumann: -7/(pi*0.005^2)}
  default: {robin: {coefficient: 30, ambient: 25}}
outputs:
  temperature: {mean: {chip: 1}}
