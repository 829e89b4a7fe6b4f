PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := app core resources sensor tracker

.PHONY: run test lint types

run: $(VENV)/.has-app
	$(BIN)/foveate

test: $(VENV)/.has-test
	$(BIN)/python -m pytest

lint: $(VENV)/.has-lint types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p foveate

# mypy cannot follow the editable install, so it reads the packages through links.
types:
	mkdir -p build/types/foveate
	for name in $(PACKAGES); do ln -sfn ../../../$$name build/types/foveate/$$name; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

$(VENV)/.has-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[test]"
	touch $@

$(VENV)/.has-lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[test,lint]"
	touch $@
