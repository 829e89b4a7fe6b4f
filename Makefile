PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The newest release of a library may have no wheel for this machine, and building one takes hours or fails.
INSTALL := $(BIN)/python -m pip install --prefer-binary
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
	$(INSTALL) -e ".[recognise]"
	touch $@

$(VENV)/.has-test: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[test]"
	touch $@

$(VENV)/.has-lint: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[test,lint]"
	touch $@
