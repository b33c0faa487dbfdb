# u = 1 - r^2, whose integral over this eighth is pi/15.
mesh: ball.msh
equation: {diffusion: 1, source: 6}
boundary:
  skin: {dirichlet: 0}
outputs:
  mass: {volume: 1}
