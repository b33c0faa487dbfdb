mesh: nafems_t4.geo
equation: {diffusion: 52}
boundary:
  heated: {dirichlet: 100}
  cooled: {robin: {coefficient: 750, ambient: 0}}
outputs:
  temperature: {point: [0.6, 0.2]}
