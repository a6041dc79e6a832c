# conda env create -f environment.yml && conda activate cfmimo
name: cfmimo
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
