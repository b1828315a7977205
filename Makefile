# Needs only make and Python 3.11 or later. Each target creates .venv if it has to.
PYTHON ?= python3
CORES ?= all
# More arguments for Snakemake, as in: make report ARGS="--configfile mine.yaml"
ARGS ?=

BIN := .venv/bin
VERIFY := $(BIN)/python -m hpafem verify . --results-from-config
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: report full test oldest lint install bench race cluster

report: install
	@$(VERIFY) -- --cores=$(CORES) $(ARGS)

full: install
	@$(VERIFY) --full -- --cores=$(CORES) $(ARGS)

test: install
	$(BIN)/python -m pytest

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakemake --lint

# The tests of the solver, with the oldest release of each dependency that pyproject.toml allows.
oldest:
	$(PYTHON) -m venv --clear build/oldest
	build/oldest/bin/python -m pip install --quiet --disable-pip-version-check . pytest \
		$$(sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml)
	build/oldest/bin/python -m pytest tests/released tests/test_stored_solutions.py tests/test_linear_solvers.py

bench: .venv/.extra-benchmarks
	$(BIN)/python -m benchmarks.run

# Compares the current commit with where it leaves BASE, as in: make track BASE=main~1 ARGS=--quick
.PHONY: track
track: .venv/.extra-benchmarks
	$(BIN)/python -m benchmarks.track --base "$(or $(BASE),main)" $(ARGS)

race: .venv/.extra-race
	$(BIN)/python -m benchmarks.race

cluster: .venv/.extra-cluster
	@$(VERIFY) -- --profile=workflow/profiles/slurm $(ARGS)

install: .venv/.extra-dev

.venv/.extra-%: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("hpafem needs Python 3.11 or later; name one with PYTHON=" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable ".[$*]"
	touch $@
