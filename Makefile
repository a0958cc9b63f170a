PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow test-lowest lint bench

run: $(VENV)/installed
	$(BIN)/nm100 build --case 2.5

test: $(VENV)/installed
	$(BIN)/pytest -n 2

test-slow: $(VENV)/installed
	$(BIN)/pytest -n 2 -m slow

# Each dependency at the lowest version that pyproject.toml allows. The test tools are then added as they are today.
test-lowest:
	$(PYTHON) -m venv --clear $(VENV)-lowest
	$(VENV)-lowest/bin/pip install --quiet uv
	$(VENV)-lowest/bin/uv pip install --quiet --python $(VENV)-lowest --resolution lowest-direct --editable .
	$(VENV)-lowest/bin/uv pip install --quiet --python $(VENV)-lowest --compile-bytecode --editable ".[dev]"
	$(VENV)-lowest/bin/pytest -n 2

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/installed
	$(BIN)/python benchmarks/run.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
