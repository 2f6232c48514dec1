PYTHON ?= python3
BIN := .venv/bin

# `make figures schedule=uniform` and `make figures ARGS="schedule=uniform"` do the same.
OVERRIDES := $(ARGS) $(filter-out ARGS=% PYTHON=%,$(MAKEOVERRIDES))

STUDIES := figures rates rivals leaderboard

.PHONY: figures rates rivals leaderboard install quick test lint oldest bench mutants clean help

$(STUDIES): .venv/installed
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

# Variants and the user's own runs are in other directories, and so are not removed.
clean:
	rm -rf $(STUDIES:%=results/%/runs) results/figures/more_seeds
	rm -rf results/leaderboard_suite=large/runs results/sizes/runs

help:
	@echo "make figures      draw the paper's Figures 1 to 3 in results/figures (the default)"
	@echo "make rates        compare the paper's theorems with measured regret"
	@echo "make rivals       repeat the experiment of Yang, Wan and Zhang (2025)"
	@echo "make leaderboard  tune and rank all built-in learners (about 35 minutes of CPU time)"
	@echo "                  These four take overrides, as in: make figures schedule=uniform"
	@echo "make install      create .venv and install nsm_bench into it"
	@echo "make quick        run the fast tests"
	@echo "make test         run all tests"
	@echo "make lint         run ruff, mypy and the import contracts"
	@echo "make oldest       test a wheel with the oldest allowed version of each library"
	@echo "make bench        measure speed and memory; ARGS=NAME picks one benchmark"
	@echo "make mutants      list the one-line bugs that the tests miss"
	@echo "make clean        remove the raw runs of these targets; figures, tables and variants stay"
	@echo "make help         show this list"

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@
