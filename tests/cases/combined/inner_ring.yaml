# A coaxial line whose inner electrode is a drawn circle: 2 pi / log 3.
# expect: guaranteed
# run: --rtol 1e-3
# true: charge = 5.7192017347602535 +- 1e-14
# true: centre = 1
mesh: ../shapes/three_discs.geo
equation: {diffusion: 1}
boundary: {ring: {dirichlet: 1}, rim: {dirichlet: 0}}
outputs: {charge: {flux: {rim: 1}}, centre: {point: [0, 0]}}
