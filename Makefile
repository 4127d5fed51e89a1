# `make run` and `make test` set up what they need, in $(VENV). Pass more with ARGS="...".
# The work is done by make.py, which needs no make.

VENV ?= .venv
# The first Python that is supported: 3.11 to 3.14.
PYTHON ?= $(shell for p in $(VENV)/bin/python python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' 2>/dev/null \
	&& echo $$p && break; done)

.PHONY: run test check docs notebooks lock

run test check docs notebooks:
	@test -n "$(PYTHON)" || { echo "Python 3.11 to 3.14 is needed: make PYTHON=..."; exit 2; }
	@VENV="$(VENV)" $(PYTHON) make.py $@ $(ARGS)

# Needs uv. The lock holds versions alone, so it works with any package index.
lock:
	uv pip compile pyproject.toml --universal --python-version 3.11 --all-extras \
		--no-annotate --no-header --quiet --output-file requirements.lock
