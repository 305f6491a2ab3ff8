PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/has-vitl
	$(BIN)/vitl demo

# Tests on the wall clock run last, with the cores to themselves.
test: .venv/has-test
	$(BIN)/pytest -q -n auto -m "not realtime"
	$(BIN)/pytest -q -m realtime

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-vitl: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/has-test .venv/has-lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test,lint]"
	touch .venv/has-vitl .venv/has-test .venv/has-lint
