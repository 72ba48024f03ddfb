PYTHON ?= python3
PORT ?= 8000
# `uv` is ten times as fast, but does not read pip's settings, such as a company's mirror.
INSTALLER ?= pip
# One more than two cores: many tests wait for a server or a browser.
TEST_PROCESSES ?= 3
BIN := .venv/bin
OXLINT := .venv/oxlint-1.89.0
CONDA := $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))

INSTALL_WITH_pip := $(BIN)/pip install
INSTALL_WITH_uv := $(BIN)/uv pip install --python $(BIN)/python
INSTALL := $(INSTALL_WITH_$(INSTALLER)) --quiet --constraint constraints.txt

# The tests start dozens of processes, and without cached bytecode each would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run install kernels postgres collect test lint bench fuzz soak image-check lowest-check constraints

run: .venv/kernels
	$(BIN)/cppi serve --port $(PORT)

install: .venv/tools

kernels: .venv/kernels

# From conda-forge, if the machine has no Postgres but a client for that. Otherwise the tests say what to install.
postgres: .venv/tools
	@[ -z "$(CONDA)" ] || $(BIN)/python -c 'from tests.support.programs import find_postgres; exit(not find_postgres())' || \
		$(CONDA) create --yes --quiet --prefix $(CURDIR)/.venv/postgres --override-channels --channel conda-forge postgresql

# Counts each file's tests, and so caches their bytecode.
collect: .venv/tools
	$(BIN)/python -m pytest --collect-only -qq

test: .venv/tools postgres
	$(BIN)/cppi compile
	$(BIN)/python -m pytest -n $(TEST_PROCESSES) --dist loadfile --no-loadscope-reorder

lint: .venv/tools $(OXLINT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(OXLINT)/node_modules/.bin/oxlint --deny-warnings service/cppi/web
	DENO_NO_UPDATE_CHECK=1 $(BIN)/deno fmt --check --line-width 120 service/cppi/web

bench: .venv/tools
	$(BIN)/python -m benchmarks

# The four below are too long for CI.
fuzz: .venv/tools
	$(BIN)/python -m tests.support.fuzzing

soak: .venv/tools postgres
	$(BIN)/python -m benchmarks.soak

image-check:
	scripts/check-image

lowest-check: $(BIN)/uv
	scripts/check-lowest-versions

# Pins whatever is installed now.
constraints:
	$(BIN)/pip list --format=freeze --exclude cppi-service --exclude pip --exclude setuptools --exclude uv > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv==0.13.15

$(OXLINT): | $(BIN)/pip
	@command -v npm >/dev/null || { echo "The scripts' linter comes from npm: install Node.js 20.19 or later."; exit 1; }
	npm install --silent --no-audit --no-fund --ignore-scripts --prefix $@.partial $(subst -,@,$(@F))
	@mv $@.partial $@

.venv/runtime: pyproject.toml constraints.txt | $(BIN)/$(INSTALLER)
	$(INSTALL) --editable .
	@touch $@

.venv/kernels: .venv/runtime
	@echo "Compiling the numerical kernels, once."
	$(BIN)/cppi compile
	@touch $@

.venv/tools: .venv/runtime
	$(INSTALL) --editable '.[dev]'
	@touch $@
