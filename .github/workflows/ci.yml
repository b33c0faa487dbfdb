name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  pip:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: bash .ci/run
  conda:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        file: [environment.yml, environment.lock.yml]
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: make conda ENVIRONMENT=${{ matrix.file }}
        shell: bash -el {0}
