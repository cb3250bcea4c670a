name: moeadgm
channels:
  - conda-forge
dependencies:
  - python=3.11
  - numpy=2.4
  - scipy
  - numba=0.68
  - pandas=3
  - matplotlib-base
  - seaborn-base
  - scikit-learn
  - jupyterlab
  - ipywidgets
  - papermill
  - nbval
  - joblib
  - beautifulsoup4
  - cloudpickle
  - tqdm
  - filelock
  - openpyxl
  - distributed
  - make
  - pip
  - pip:
      # conda-forge has no moocore. The dev extra adds pymoo, the test tools and the site's builder.
      - moocore==0.3.2
      - -e .[dev]
