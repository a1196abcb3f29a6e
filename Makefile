# Needs only Python 3.11 or later and make. The environment goes into $(VENV).
# With LOWEST=1, on Python 3.11, it holds the oldest versions that pyproject.toml allows.
VENV ?= .venv$(if $(LOWEST),/lowest)
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif
PACKAGE := --editable ".[test,lint,benchmarks]"
UV_INSTALL := "$(BIN)/uv" pip install --python "$(VENV)" $(PACKAGE)
# By default the files with the fewest tests go last, and those are the slowest.
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# Without bytecode, every command would compile its libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test statistical examples docs lint benchmarks install

demo: install
	$(BIN)/bayestemp demo

test: install
	$(PYTEST)

statistical: install
	$(PYTEST) -m statistical

examples: install
	$(BIN)/pytest -q -m examples tests/docs

docs: $(VENV)/docs-installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo The manual is in build/site/index.html

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: install
	$(BIN)/python -m benchmarks $(ONLY)

install: $(VENV)/installed

$(VENV)/docs-installed: $(VENV)/installed
	"$(BIN)/uv" pip install --python "$(VENV)" --editable ".[docs]" || "$(BIN)/python" -m pip install --prefer-binary --editable ".[docs]"
	echo done > $@

# uv is much faster; pip takes over where only it knows the way to the packages, or where the
# newest version of one would need a compiler. Windows's shell knows only double quotes.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'bayestemp needs Python 3.11 or later. Name one: make PYTHON=python3.12')"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
ifdef LOWEST
	$(UV_INSTALL) --resolution lowest-direct --upgrade
	$(BIN)/python -m tests.release.lower_bounds
else
	$(UV_INSTALL) || "$(BIN)/python" -m pip install --prefer-binary $(PACKAGE)
endif
	echo done > $@
