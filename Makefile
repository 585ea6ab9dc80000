PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export PIP_DISABLE_PIP_VERSION_CHECK := 1
COMPILE := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--generate-hashes --no-header
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder
FAULTS := tests/service/faults
QUICK := $(addprefix tests/core/, arrays notation curves tables export report \
		alignment/classic alignment/auto/test_verdict.py chemistry/test_formulas_and_ions.py \
		quality/test_check.py correction/test_correction.py harmonization/test_harmonize.py \
		harmonization/test_saved_formats.py lookup/test_lookup.py) \
	$(addprefix tests/service/api/, test_alignments.py test_results.py) \
	tests/cli/test_align.py tests/project/test_interfaces.py tests/project/test_public_names.py
# The tests start many processes, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install test test-faults test-long test-quick lint docs check-install lock

# Harmonize three simulated batches through the HTTP API.
demo: install
	$(BIN)/peakbridge demo

install: $(VENV)/installed

# Every test but those of `test-long`, `test-faults` and `check-install`. Those that need Postgres
# or Redis are skipped without it, unless REQUIRE_TEST_SERVERS is set.
test: $(VENV)/installed-dev
	$(PYTEST) --ignore $(FAULTS) --ignore tests/install -m "not long"

# Accuracy over many runs, and whole jobs from a browser, R, Snakemake and the manual's guides.
test-long: $(VENV)/installed-dev
	$(PYTEST) --ignore tests/install -m long

# Killed and frozen processes, outages, full disks and fuzzing.
test-faults: $(VENV)/installed-dev
	$(PYTEST) $(FAULTS)

# A sample of `test`, from reading tables to the embedded service, that takes under a minute.
test-quick: $(VENV)/installed-dev
	$(PYTEST) $(QUICK) -m "not long" -k "not [production"

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# Build the manual into site/. A broken link or anchor fails the build.
docs: $(VENV)/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Install from a wheel and from git, each into a clean environment, and run tests/install on it.
check-install: $(VENV)/installed-dev
	bash .ci/check-install $(BIN)

# Bring the lock files in step with pyproject.toml; `make lock LOCK=--upgrade` also raises the pins.
lock: | $(BIN)/uv
	$(COMPILE) $(LOCK) --output-file requirements.txt
	$(COMPILE) $(LOCK) --extra dev --constraints requirements.txt --output-file requirements-dev.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Peakbridge needs Python 3.11 to 3.14; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

$(VENV)/installed: requirements.txt pyproject.toml core/peakbridge/version.py | $(BIN)/pip
	$(BIN)/pip install --quiet --require-hashes --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

$(VENV)/installed-dev: requirements-dev.txt $(VENV)/installed
	$(BIN)/pip install --quiet --require-hashes --no-deps --requirement requirements-dev.txt
	@touch $@
