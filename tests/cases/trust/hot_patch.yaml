# The data and the weight jump at the same points, so the flux is infinite.
# expect: refused jump
# run: --max-nodes 5000
mesh: ../shapes/square.geo
parameters: {patch: "abs(x - 0.36) < 0.01"}
equation: {diffusion: 1}
boundary:
  bottom: {dirichlet: 20}
  top: {dirichlet: 20 + 80*patch}
outputs: {heat: {flux: {top: patch}}}
