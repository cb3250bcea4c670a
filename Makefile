PYTHON ?= python3
# In a conda environment that already has everything, pass BIN=$CONDA_PREFIX/bin and no .venv is made.
BIN ?= .venv/bin
READY := $(if $(filter .venv/bin,$(BIN)),.venv/ready)
# Three workers keep two cores busy, since some tests mostly wait.
PYTEST := $(BIN)/pytest -q -n 3 --dist loadgroup
ON_PAGES := $(wildcard notebooks/*.ipynb notebooks/*/*.ipynb) $(addprefix moeadgm_lib/plain/,moead.py models.py examples.py)
export JUPYTER_PREFER_ENV_PATH = 1
export OMP_NUM_THREADS = 1

.PHONY: install reproduce test check style types uncompiled lab site lock

install: $(READY)
	$(BIN)/moeadgm compile

reproduce: install
	$(BIN)/moeadgm reproduce $(ARGS)

lab: install
	$(BIN)/jupyter lab --ServerApp.root_dir="$(CURDIR)" --LabApp.default_url=/lab/tree/notebooks/start_here.ipynb $(ARGS)

site: $(READY)
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs -d site/.doctrees . site

test: style
	$(MAKE) -j3 install uncompiled site types
	$(PYTEST) --nbval --nbval-current-env --nbval-sanitize-with tests/nbval_masks.ini notebooks tests

check: style
	$(MAKE) -j2 install types
	$(PYTEST) -m "not slow and not before_release"

style: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/ruff check --line-length 88 --select E501 $(ON_PAGES)
	$(BIN)/ruff format --line-length 88 --check $(ON_PAGES)

types: $(READY)
	$(BIN)/mypy

# As plain Python, an index past an array's end raises.
uncompiled: $(READY)
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -q -m kernels

.venv/ready: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install -q --no-compile -c requirements.lock -e ".[dev]"
	.venv/bin/python -W ignore -m compileall -qq -j0 -x '/tests?/' .venv/lib || true  # pip would use one core
	touch $@

# Pins whatever .venv holds now.
lock:
	.venv/bin/python -m pip freeze --exclude moeadgm --exclude-editable > requirements.lock
