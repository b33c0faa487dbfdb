# The usual corner function, integrated in polar form.
# expect: guaranteed
# run: --rtol 1e-9
# true: mass = 1.583928944905386 +- 1e-15
mesh: ../shapes/notch.geo
equation: {diffusion: 1}
boundary: {default: {dirichlet: "hypot(x, y)^(2/3)*cos(2/3*atan2(y - x, x + y))"}}
outputs: {mass: {volume: 1}}
