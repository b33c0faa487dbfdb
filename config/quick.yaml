# The same pipeline on small budgets. It leaves paper_figures/ alone.
figures: results/figures
nodes: 8000
experiments:
  interface_3d: {nodes: 4000}
  fichera: {nodes: 4000}
comparison:
  nodes: 3000
  thetas: [0.3, 0.5, 0.7]
two_meshes:
  nodes: 2000
orders:
  degrees: [1, 2]
  unknowns: 4000
