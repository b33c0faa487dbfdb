mesh: eight_strips.geo
equation: {diffusion: 1}
boundary:
  earth: {dirichlet: 0}
  s1: {dirichlet: 0}
  s2: {dirichlet: 0}
  s3: {dirichlet: 0}
  s4: {dirichlet: 0}
  s5: {dirichlet: 0}
  s6: {dirichlet: 0}
  s7: {dirichlet: 0}
  s8: {dirichlet: 0}
outputs:
  C: {matrix: [s1, s2, s3, s4, s5, s6, s7, s8]}
