# 293, plus 1 across the shell, 2 across the joint and 0.04 in the core.
# expect: guaranteed
# run: --atol 1e-3
# true: core_mean = 296.04 +- 1e-13
mesh: ../shapes/ball_with_joint.geo
equation:
  diffusion: {core: 10, shell: 1}
  source: {core: 24}
boundary:
  rim: {dirichlet: 293}
  mid: {contact: 2}
outputs:
  core_mean: {mean: {core: 1}}
