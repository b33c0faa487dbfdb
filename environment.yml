# The same packages as requirements.txt, to their minor versions. docs/pipeline.md says how to use it.
name: golsfem
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - fenics-basix=0.11
  - jinja2=3.1
  - jsonschema=4.26
  - matplotlib-base=3.11
  - meshio=5.3
  - mpmath=1.3
  - numpy=2.4
  - pandas=3.1
  - pyamg=5.4
  - pygments
  - python-gmsh=4.15
  - psutil=7.2
  - pyyaml=6.0
  - scipy=1.17
  - snakemake-minimal=9.25.1
  - sympy=1.14
  - threadpoolctl=3.8
