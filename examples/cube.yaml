mesh: cube.geo
equation: {diffusion: 1, source: 1}
boundary:
  walls: {dirichlet: 0}
outputs:
  torsion: {volume: 1}
