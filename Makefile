PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-long test-all lint docs peers

run: .venv/installed
	$(BIN)/python -m tuning.study

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto --dist loadfile -m "not long and not slow"

test-long: .venv/installed-test
	$(BIN)/python -m pytest -n auto --dist loadfile -m "long and not slow"

test-all: .venv/installed-test
	$(BIN)/python -m pytest -n auto --dist loadfile

lint: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: .venv/installed-test
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

# For the benchmarks. mealpy pins an old NumPy that it does not need.
peers: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt asf==0.1.8 cma==4.6.0 cpsat-autotune==0.6.0 crace==1.4.0 pyswarms==1.3.0 smac==2.4.1
	$(BIN)/pip install --quiet --no-deps mealpy==3.0.3

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "swarmtune needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/installed-test: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test]'
	@touch $@ .venv/installed
