# Three resistances in series: 2 pi 100 / (log(r2/r1)/50 + 1/(2 r2) + log(r3/r2)/0.5).
# expect: guaranteed
# run: --rtol 1e-6 --atol 1e-9
# true: loss = 169.18609579575102 +- 1e-12
mesh: ../shapes/pipe_joint.geo
equation:
  diffusion: {tube: 50, lagging: 0.5}
boundary:
  bore: {dirichlet: 100}
  joint: {contact: 2}
  skin: {dirichlet: 0}
outputs:
  loss: {flux: {skin: 1}}
