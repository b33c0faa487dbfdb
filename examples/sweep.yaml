# A workflow config, not a problem file: snakemake --cores 2 problems --configfile examples/sweep.yaml
problems:
  soils:
    file: examples/two_soils.yaml
    outputs: [discharge, moment]
    rtol: 1e-3
    sweep: {k: [0.1, 0.3, 1]}
