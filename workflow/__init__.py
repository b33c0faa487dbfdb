"""The Snakemake pipeline: rules, the scripts that they run, and the code behind those."""
