title: A differential pair in a circuit board
mesh: differential_pair.geo
parameters: {width: 0.2, gap: 0.25, er: 4.2, eps0: 8.8541878, c0: 299792458}
geometry: {w: width, s: gap}
equation: {diffusion: er*eps0}
boundary:
  planes: {dirichlet: 0}
  p: {dirichlet: 1}
  n: {dirichlet: -1}
outputs:
  C: {matrix: [p, n], unit: pF/m}
  Z_diff: {formula: "2e12*sqrt(er)/(c0*(C[p,p] - C[p,n]))", unit: ohm}
  Z_common: {formula: "0.5e12*sqrt(er)/(c0*(C[p,p] + C[p,n]))", unit: ohm}
