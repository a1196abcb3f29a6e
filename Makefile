# Needs only Python 3.11 or later and make. The environment goes into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Without bytecode, every command would compile its libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test examples lint benchmarks install

demo: install
	$(BIN)/bayestemp demo

test: install
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

examples: install
	$(BIN)/pytest -q -m examples tests/release/test_examples.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: install
	$(BIN)/python -m benchmarks $(ONLY)

install: $(VENV)/installed

# uv is much faster; pip takes over where only it knows the way to the packages.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayestemp needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python --editable '.[test,lint,benchmarks]' \
		|| $(BIN)/python -m pip install --editable '.[test,lint,benchmarks]'
	touch $@
