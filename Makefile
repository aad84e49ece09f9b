PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint

# A sweep of under a minute. Run it again and it finds nothing left to do.
run: .venv/run-ready
	$(BIN)/mliga bench panel --runs 1 --time-factor 0.1 --out results-demo

test: lint
	$(BIN)/pytest -q

lint: .venv/dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run-ready: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev-ready: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
