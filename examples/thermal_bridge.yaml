title: An aluminium profile through a roof
mesh: roof.geo
parameters:
  # The transmittance of the roof's layers alone, far from the profile.
  U: 1/(0.11 + 0.0015/230 + 0.04/0.029 + 0.006/1.15 + 0.06)
equation:
  diffusion: {concrete: 1.15, wood: 0.12, insulation: 0.029, aluminium: 230}
boundary:
  inside: {robin: {coefficient: 1/0.11, ambient: 20}}
  outside: {robin: {coefficient: 1/0.06, ambient: 0}}
outputs:
  heat_loss: {flux: {outside: 1}, unit: W/m}
  psi: {formula: heat_loss/20 - 0.5*U, unit: W/(m K)}
  coldest: {minimum: inside, unit: °C}
