PYTHON ?= python3
# NS3=no installs without ns-3, and NS3=yes adds it later. By default it comes where it has a wheel.
NS3 ?= auto
BIN := .venv/bin
INSTALLED := $(if $(filter yes,$(NS3)),.venv/.ns3,.venv/.installed)
TOOLS := .venv/.tools
RESULTS := $(patsubst %/inputs/manifest.json,%,$(wildcard results/*/inputs/manifest.json))
# These are worked out when a campaign starts, and so after the installation.
LACKS_NS3 = $(if $(ENGINE),,$(filter no,$(NS3))$(shell test -e .venv/.ns3 || echo no))
ENGINE_OPTION = $(if $(LACKS_NS3),--engine frame,$(if $(ENGINE),--engine $(ENGINE)))
SAY_ENGINE = $(if $(LACKS_NS3),@echo "Simulating in the frame engine and not in ns-3. NS3=yes installs ns-3.")

.PHONY: campaign install paper paper-short figures $(RESULTS) docs test test-slurm test-install bench

campaign: $(INSTALLED)
	$(SAY_ENGINE)
	$(BIN)/gpqm campaign quick $(ENGINE_OPTION)

install: $(TOOLS)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpqm needs Python 3.11 or later: try make PYTHON=python3.12")'
	@$(PYTHON) scripts/install.py $(NS3)
	@touch .venv/.installed

$(TOOLS): $(INSTALLED)
	@$(PYTHON) scripts/install.py dev
	@touch $@

# FIG=12 runs one figure, ENGINE=frame picks the engine, and ARGS="--confirm 3" passes options on.
paper paper-short: $(INSTALLED)
	$(SAY_ENGINE)
	$(BIN)/gpqm campaign $@ $(if $(FIG),--only $(FIG)) $(ENGINE_OPTION) $(ARGS)

docs: $(INSTALLED)
	$(BIN)/python -m scripts.write_reference
	$(BIN)/python -m scripts.draw_manual

figures: $(INSTALLED)
	$(MAKE) --jobs=4 $(RESULTS)
	$(BIN)/python -m scripts.results_page

$(RESULTS):
	$(BIN)/gpqm report $@ > /dev/null

# Left to itself, xdist starts the files with the fewest tests last, and they are the slowest.
# OpenBLAS's threads spin while they wait for a core that the other worker has.
test: $(TOOLS)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder

test-slurm: $(TOOLS)
	scripts/with-slurm $(BIN)/pytest -m slurm

test-install: $(TOOLS)
	$(BIN)/pytest -m install

bench: $(TOOLS)
	$(BIN)/python -m benchmarks.simulator
	$(BIN)/python -m benchmarks.classes
	$(BIN)/python -m benchmarks.frame_scale
	$(BIN)/python -m benchmarks.planner
	$(BIN)/python -m benchmarks.relay_planner
	$(BIN)/python -m benchmarks.site
	$(BIN)/python -m benchmarks.terrain
	$(BIN)/python -m benchmarks.release
	$(BIN)/python -m benchmarks.loop
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.big_table
