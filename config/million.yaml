# Each of the paper's experiments to a million nodes or more. It leaves paper_figures/ alone.
figures: results/figures
nodes: 1000000
