name: ce
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - distributed==2026.11.0
      - hypothesis==6.177.1
      - ipykernel==7.4.0
      - joblib==1.6.0
      - jupyter==1.1.1
      - jupytext==1.19.8
      - latex2mathml==3.81.1
      - matplotlib==3.11.2
      - mypy==2.5.0
      - nbclient==0.11.0
      - nbconvert==7.18.0
      - nbformat==5.11.1
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - pytest==9.2.0
      - ruff==0.17.8
      - scipy==1.17.1
      - snakemake==9.27.2
      - tqdm==4.70.2
      - -e .
