# The charge on the core at one volt is the capacitance, in pF/m.
mesh: cable.msh
parameters: {eps0: 8.8541878}
equation:
  diffusion: {foam: 1.5*eps0, skin: 2.25*eps0}
boundary:
  core: {dirichlet: 1}
  shield: {dirichlet: 0}
outputs:
  capacitance: {flux: {core: -1}}
