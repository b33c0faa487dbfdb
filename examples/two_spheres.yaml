# The capacitances are over the permittivity. They do not depend on the radius that is drawn.
mesh: two_spheres.geo
coordinates: axisymmetric
parameters: {radius: 5}
geometry: {radius: radius}
groups:
  small: {curves: "hypot(x, y - 3) < 1.001"}
  large: {curves: "hypot(x, y + 2) < 2.001"}
  sky: {curves: "hypot(x, y) > 0.999*radius"}
equation: {diffusion: 1}
boundary:
  small: {dirichlet: 1}
  large: {dirichlet: 0}
  sky: {open: 0}
outputs:
  C: {matrix: [small, large]}
