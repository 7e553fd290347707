# Each target installs what it needs into .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
ARGS ?=

# Without cached bytecode, each of the many processes that the tests start takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint ns3 bench bench-quick bench-frames bench-service bench-live image openapi

demo: .venv/has-base
	@$(BIN)/crosslayer demo $(ARGS)

test: .venv/has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.solvers $(ARGS)

bench-quick: .venv/has-bench
	$(BIN)/python -m benchmarks.solvers --quick $(ARGS)

bench-frames: .venv/has-base
	$(BIN)/python -m benchmarks.frames $(ARGS)

bench-service: .venv/has-bench
	$(BIN)/python -m benchmarks.service $(ARGS)

ns3:
	@$(MAKE) --silent -C examples/ns3
	@$(MAKE) --silent .venv/has-base
	@$(BIN)/python -m examples.ns3 $(ARGS)

bench-live: .venv/has-bench
	$(BIN)/python -m benchmarks.clock
	$(BIN)/python -m benchmarks.starvation

image:
	.ci/image

openapi: .venv/has-base
	$(BIN)/python -m crosslayer.api > openapi/openapi.json

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/has-%
.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes about a minute the first time." >&2
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.$(if $(filter base,$*),,[$*])'
	@touch $@
