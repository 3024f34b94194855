PYTHON ?= python3
BIN := .venv/bin
# A stamp marks each layer of the environment, so that it is installed once.
INSTALL = $(BIN)/python -m pip install -qq
SOURCES := pyproject.toml setup.py $(shell find grafkit plugins -name '*.c')

# The tests start hundreds of commands, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench test-lowest

demo: .venv/demo.stamp
	$(BIN)/grafkit spectrum demo:lesmis --method Type-II -k 5
	@echo
	$(BIN)/grafkit cluster demo:lesmis -o .venv/communities.csv

test: .venv/test.stamp
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# All benchmarks, or some: make bench ONLY="reading solvers"
bench: .venv/bench.stamp
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

test-lowest: .venv/demo.stamp
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct -e ".[all]" --group test
	.venv/lowest/bin/python -m pytest -q -n 2

.venv/demo.stamp: $(SOURCES)
	@echo "Setting up .venv; this takes a minute."
	$(PYTHON) -m venv .venv
	$(INSTALL) "pip>=25.1"
	$(INSTALL) -e .
	touch $@

.venv/test.stamp: .venv/demo.stamp
	$(INSTALL) -e ".[all]" --group test --group lint
	touch $@

.venv/bench.stamp: .venv/test.stamp
	$(INSTALL) --group bench
	touch $@
