# Every target sets up .venv first. Pass options to the run as in: make run ARGS="--set seed=2"
PYTHON ?= python3
BIN := .venv/bin
PARALLEL := --numprocesses 2 --dist loadfile
INSTALLED := .venv/.installed

.PHONY: run test test-slow lint

run: $(INSTALLED)
	$(BIN)/whitebox-mpc run $(ARGS)

# The tests' matrices are small, and threads only make the two processes wait for each other.
test test-slow: export OPENBLAS_NUM_THREADS = 1

test: $(INSTALLED)
	$(BIN)/python -m pytest $(PARALLEL)

test-slow: $(INSTALLED)
	$(BIN)/python -m pytest $(PARALLEL) -m slow

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
