# The settings of the full run. docs/reference/pipeline.md describes each key.
figures: paper_figures
nodes: 100000 # an experiment ends with the first mesh of at least this many nodes
marking: balanced
theta: 0.5
degree: 1 # of the experiments; the paper shows only this one
linear_solver: multigrid
threads: 1 # of each experiment; separate jobs use a second core better than threads do

strategies: {} # your own marking strategies, as NAME: FILE.py:FUNCTION

experiments: # an entry may override nodes, marking, theta and degree
  interface: {case: interface, marking: uniform, compare: false}
  mommer_stevenson: {case: mommer_stevenson}
  boundary_layers: {case: boundary_layers}
  lshape_j1: {case: lshape}
  lshape_j2: {case: lshape}
  lshape_j3: {case: lshape}
  lshape_j4: {case: lshape}
  interface_3d: {case: interface_3d, marking: uniform, nodes: 30000, compare: false}
  fichera: {case: fichera, nodes: 20000, compare: false}

comparison:
  nodes: 10000
  thetas: [0.2, 0.35, 0.5, 0.65, 0.8]

two_meshes:
  nodes: 8000

orders:
  degrees: [1, 2, 3, 4]
  unknowns: 8000 # times the degree

problems: {} # your own problem files; see examples/sweep.yaml
