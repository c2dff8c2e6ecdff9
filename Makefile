PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The newest Python that Numba supports.
NEWEST_PYTHON ?= python3.15
PYTEST := pytest --numprocesses 2 --dist worksteal
# Kernels check no bounds, so these tests run again with the checks on.
CHECKED := tests/simulation/test_pausing.py tests/equations/test_households.py -k "the_room or reference"

.PHONY: demo test site docs test-lowest test-newest bench

demo: $(VENV)/.installed
	$(BIN)/epiroutes run zika

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/$(PYTEST)
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(VENV)/checked $(BIN)/$(PYTEST) $(CHECKED)

site: $(VENV)/.installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir site/.doctrees docs site

docs: site
	$(BIN)/python -m tests.manual

# The lowest version of each library that pyproject.toml allows. pip cannot choose those, but uv can.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable ".[dev]"
	.venv-lowest/bin/$(PYTEST)

test-newest:
	$(MAKE) test PYTHON=$(NEWEST_PYTHON) VENV=.venv-newest

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
