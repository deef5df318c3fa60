PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
RESULTS := $(patsubst %/inputs/manifest.json,%,$(wildcard results/*/inputs/manifest.json))

.PHONY: campaign install paper paper-short figures $(RESULTS) test test-slurm test-install bench

campaign: $(INSTALLED)
	$(BIN)/gpqm campaign quick

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpqm needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[solvers,slurm,dev]'
	touch $@

# FIG=12 runs one figure; ARGS passes options on, as in ARGS="--precision 0.01 --fast".
paper paper-short: $(INSTALLED)
	$(BIN)/gpqm campaign $@ $(if $(FIG),--only $(FIG)) $(ARGS)

figures: $(INSTALLED)
	$(MAKE) --jobs=4 $(RESULTS)
	$(BIN)/python -m benchmarks.results_page

$(RESULTS):
	$(BIN)/gpqm report $@ > /dev/null

# Left to itself, xdist starts the files with the fewest tests last, and they are the slowest.
test: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder

test-slurm: $(INSTALLED)
	scripts/with-slurm $(BIN)/pytest -m slurm

test-install: $(INSTALLED)
	$(BIN)/pytest -m install

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks.simulator
	$(BIN)/python -m benchmarks.planner
	$(BIN)/python -m benchmarks.scale
