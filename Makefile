PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The newest release of a library may have no wheel for this machine, and building one takes hours or fails.
INSTALL := $(BIN)/python -m pip install --prefer-binary
LOWEST := build/lowest
LOWEST_TESTS := tests/sensor/test_whole_runs.py tests/core/test_settings.py \
	$(addprefix tests/sensor/sources/test_,packets.py seeking.py stacks.py source_levels.py webcams.py)
PACKAGES := app core resources sensor tracker

.PHONY: run test test-lowest lint types

run: $(VENV)/.has-app
	$(BIN)/foveate

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal

# The quick tests that lean most on libraries, with each library at the floor that pyproject.toml declares.
test-lowest: $(LOWEST)/.has-test
	NUMBA_CACHE_DIR=$(LOWEST)/compiled $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS)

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

$(LOWEST)/.has-test: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -nE '/^dependencies/,/^plots/s/^[^#]*"(.+)>=([^"]+)"[],]$$/\1==\2/p' pyproject.toml > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --prefer-binary --no-compile -r $(LOWEST)/floors.txt -e . \
		hypothesis pillow psutil pytest pytest-qt
	touch $@
