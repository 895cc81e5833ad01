PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
# One process more than there are cores, since some tests mostly wait.
PYTEST = $(BIN)/pytest --numprocesses $$(($$(getconf _NPROCESSORS_ONLN) + 1)) --maxprocesses 5 --dist worksteal
# Tests and benchmarks start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install run test test-release test-quick lint format bench wheels openapi pins

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Panelscore needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

run: install
	$(BIN)/panelscore serve --port $(PORT)

# On the tests' small frames, more threads only cost time. `make test-release` has them.
test test-quick: export POLARS_MAX_THREADS = 1

test: install
	$(PYTEST) -m 'not release'

# The rest of the tests: deep fuzzing, the installed packages and the long checks of numbers.
test-release: install
	$(PYTEST) -m release

# Without Postgres, browsers, servers and the other slow tests.
test-quick: install
	$(PYTEST) --quiet -m 'not slow and not release' -k 'not postgres'

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m scripts.check_circles

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# `make bench ONLY="scoring load"` runs some of the modules in benchmarks/.
bench: install
	$(BIN)/python -m benchmarks $(ONLY)

# dist/panelscore-*.whl has everything, and dist/panelscore_core-*.whl the library alone.
wheels: install
	$(BIN)/python -m build --wheel --no-isolation --outdir dist .
	$(BIN)/python -m build --wheel --no-isolation --outdir dist packages/core

openapi: install
	$(BIN)/python -m app.api > openapi.json.new && mv openapi.json.new openapi.json

# Pin the newest versions that pyproject.toml allows. Use Python 3.11, the oldest that is supported.
pins:
	$(PYTHON) -m venv --clear .bench/pins
	.bench/pins/bin/pip install --quiet --editable '.[dev]'
	.bench/pins/bin/pip list --format freeze --exclude panelscore --exclude pip --exclude setuptools > constraints.txt
