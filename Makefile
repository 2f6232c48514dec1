PYTHON ?= python3
BIN := .venv/bin

# `make figures schedule=uniform` and `make figures ARGS="schedule=uniform"` do the same.
OVERRIDES := $(ARGS) $(filter-out ARGS=% PYTHON=%,$(MAKEOVERRIDES))

.PHONY: figures rates rivals leaderboard install quick test lint oldest bench mutants

figures rates rivals leaderboard: .venv/installed
	$(BIN)/python -m nsm_bench $@ $(OVERRIDES)

install: .venv/installed

quick: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 -m "not slow"

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -rs -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

oldest:
	PYTHON=$(PYTHON) scripts/oldest.sh

bench: .venv/installed
	$(BIN)/python -m benchmarks $(ARGS)

mutants: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[mutants]'
	$(BIN)/python scripts/mutants.py $(ARGS)

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@
