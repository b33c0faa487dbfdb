# Every key of release 0.2.0.
figures: results/figures
nodes: 2e3
marking: product
theta: 0.4
degree: 2
linear_solver: direct
threads: 2
experiments:
  lshape_j2: {nodes: 3000, marking: mommer_stevenson, theta: 0.6, degree: 1}
  another: {case: boundary_layers, marking: feischl_praetorius_van_der_zee}
comparison: {nodes: 1000, thetas: [0.3, 0.6]}
two_meshes: {nodes: 1000}
orders: {degrees: [1, 3], unknowns: 4000}
problems:
  soils:
    file: two_soils.yaml
    outputs: [discharge]
    rtol: 1e-2
    atol: 1e-9
    max_nodes: 20000
    degree: auto
    sweep: {k: [0.3, 1, 010, 1e-1, pi/2]}
