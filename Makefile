PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
DEMO_READY := .venv/.demo-ready
LOWEST := .venv-lowest

# .ci/install leaves each module to be compiled when it is first imported.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-quick lint lowest bench

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	PYTHON=$(PYTHON) .ci/install .venv --editable ".[dev]"
	touch $@ $(DEMO_READY)

# The package alone, with none of the tools and oracles that tests need.
$(DEMO_READY): pyproject.toml constraints.txt
	PYTHON=$(PYTHON) .ci/install .venv --editable .
	touch $@

demo: $(DEMO_READY)
	$(BIN)/hydrotune demo

# Three processes keep two cores busy, since many tests wait for a server or a worker.
test: $(READY)
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile

test-quick: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m "not slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(LOWEST)/.ready: pyproject.toml constraints.txt .ci/lowest.py
	pins=$$($(PYTHON) .ci/lowest.py) && PYTHON=$(PYTHON) .ci/install $(LOWEST) --editable . $$pins pytest hypothesis
	touch $@

# Two versions of numba would overwrite each other's cache.
lowest: $(LOWEST)/.ready
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/numba $(LOWEST)/bin/python -m pytest $$(grep '^tests' tests/core.txt)

bench: $(READY)
	$(BIN)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.cheap
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.gauges
