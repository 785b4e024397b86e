# `make` judges the bundled papers and regenerates generated/. `make test` runs the tests. Each sets itself up.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: all test lint notebooks bench clean

all: .venv/installed
	$(BIN)/derive verify
	$(BIN)/derive build

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist loadfile --durations 15

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/installed-dev
	$(BIN)/pip install -q -e ".[notebooks]"
	$(BIN)/pytest -q -n auto --nbmake notebooks

bench: .venv/installed
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv reports dist

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "derive needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e ".[control]"
	$(BIN)/python -m compileall -q derive
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install -q -e ".[control,dev]"
	touch $@
