# conda env create -f environment.yml, from the root of the repository.
# The packages are those of pyproject.toml, at the versions of constraints.txt.
name: bfcore
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
