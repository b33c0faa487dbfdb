# The ranges of pyproject.toml. docs/pipeline.md says how to use this file.
name: golsfem
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - fenics-basix>=0.9
  - jinja2>=3.1
  - jsonschema>=4.18
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - mpmath>=1.3
  - numpy>=2.0
  - pandas>=2.2
  - psutil>=5.9
  - pyamg>=5.2
  - pygments
  - python-gmsh>=4.13
  - pyyaml>=6.0
  - scipy>=1.14
  - snakemake-minimal>=9.25
  - sympy>=1.13
  - threadpoolctl>=3.1
