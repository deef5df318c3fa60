PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
RESULTS := $(patsubst %/inputs/manifest.json,%,$(wildcard results/*/inputs/manifest.json))

.PHONY: campaign install paper paper-short figures $(RESULTS) test test-slurm test-install bench

campaign: $(INSTALLED)
	$(BIN)/gpqm campaign quick $(if $(ENGINE),--engine $(ENGINE))

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpqm needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable '.[solvers,slurm,dev]'
	touch $@

# FIG=12 runs one figure, ENGINE=frame picks the engine, and ARGS="--confirm 3" passes options on.
paper paper-short: $(INSTALLED)
	$(BIN)/gpqm campaign $@ $(if $(FIG),--only $(FIG)) $(if $(ENGINE),--engine $(ENGINE)) $(ARGS)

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
	$(BIN)/python -m benchmarks.frame_scale
	$(BIN)/python -m benchmarks.planner
	$(BIN)/python -m benchmarks.relay_planner
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.big_table
