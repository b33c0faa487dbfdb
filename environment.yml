# The ranges of pyproject.toml. environment.lock.yml has the exact versions that were tested.
name: golsfem
channels: # without `nodefaults`, which conda 26.7 tries to fetch as a channel
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - fenics-basix>=0.9
  - jinja2>=3.1
  - jsonschema>=4.18
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - mpmath>=1.3
  - numpy>=2.0
  - occt=*=novtk* # Gmsh's OpenCASCADE without VTK, which would triple the size
  - packaging<26 # as Snakemake asks; pip would otherwise overwrite it
  - pandas>=2.2
  - psutil>=5.9
  - pyamg>=5.2
  - pymetis>=2025.2
  - python-flint>=0.8
  - python-gmsh>=4.13
  - pyyaml>=6.0
  - scipy>=1.14
  - sqlite>=3.45 # beside a new libsqlite, an older one keeps Python from importing sqlite3
  - sympy>=1.13
  - threadpoolctl>=3.1
  - pip:
      - snakemake[reports]>=9.25 # conda-forge lacks it
