# `make run` and `make test` set up what they need, in $(VENV). Pass more with ARGS="...".

VENV ?= .venv
# The first Python that is supported: 3.11 to 3.13.
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null \
	&& echo $$p && break; done)
BIN = $(VENV)/bin

.PHONY: run test check notebooks lock

run: $(VENV)/.has-base
	$(BIN)/python -m pipeline +grid=dige2016 $(ARGS)

# The tests run side by side, where BLAS threads would only get in each other's way.
test: $(VENV)/.has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

check: $(VENV)/.has-test $(VENV)/.has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(VENV)/.has-notebooks
	$(BIN)/jupyter lab notebooks

# Needs uv. The lock holds versions alone, so it works with any package index.
lock:
	uv pip compile pyproject.toml --universal --python-version 3.11 --all-extras \
		--no-annotate --no-header --quiet --output-file requirements.lock

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11, 3.12 or 3.13 is needed: make PYTHON=..."; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements.lock --editable ".$(if $(filter base,$*),,[$*])"
	@touch $@
