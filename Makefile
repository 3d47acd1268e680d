# Each target installs what it needs into .venv. To use another environment: make test VENV=/path/to/it

PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
TEST_JOBS ?= 2
MPI_RANKS ?= 2 4
MPI_SECONDS ?= 300
BENCH_SECTIONS ?=
export PATH := $(BIN):$(PATH)

# The groups of the tests marked `validate`. Those whose ranks take both cores run one test at a time.
PARALLEL_GROUPS := manual switches idealised cascades world
SERIAL_GROUPS := mpi one-degree
GROUPS := $(PARALLEL_GROUPS) $(SERIAL_GROUPS)

.PHONY: run test test-mpi test-wide validate $(GROUPS:%=validate-%) lint layers types laid-out docs bench

# A year of the set-up acc on two ranks. Each further call adds a year.
run: $(VENV)/.installed
	$(BIN)/pyom run acc -n 2 --runlen 1y --snapint 30d --output output/acc
	$(BIN)/pyom plot output/acc

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n $(TEST_JOBS) --dist loadfile --ignore tests/mpi
	$(MAKE) test-mpi

# MPICH's and Open MPI's mpirun both take their time limit from MPIEXEC_TIMEOUT.
test-mpi: $(VENV)/.installed-dev
	for ranks in $(MPI_RANKS); do \
	    MPIEXEC_TIMEOUT=$(MPI_SECONDS) mpirun -n $$ranks \
	        $(BIN)/python -m mpi4py -m pytest -q -x --with-mpi -p no:cacheprovider tests/mpi || exit 1; \
	done

# The wider matrix: more processes, more layouts and more combinations.
test-wide: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n $(TEST_JOBS) -m "wide and not validate" --ignore tests/mpi

# A group that fails does not stop the others.
validate: $(VENV)/.installed-dev
	@status=0; summary=; \
	for group in $(GROUPS); do \
	    began=$$(date +%s); outcome=passed; \
	    $(MAKE) validate-$$group || { outcome=FAILED; status=1; }; \
	    line=$$(printf '%-20s %s in %5d s' validate-$$group $$outcome $$(($$(date +%s) - began))); \
	    echo "$$line"; summary="$$summary\n$$line"; \
	done; \
	printf '%b\n' "$$summary"; exit $$status

$(GROUPS:%=validate-%): validate-%: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -rfEs --durations 10 -m 'validate(group="$*")' --ignore tests/mpi \
	    $(if $(filter $*,$(PARALLEL_GROUPS)),-n $(TEST_JOBS) --dist worksteal)

lint: $(VENV)/.installed-dev layers types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

layers: laid-out
	cd build/lib && $(BIN)/lint-imports ../../pyproject.toml --no-cache

types: laid-out
	cd build/lib && $(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p pyom

# The checks need the package as it is installed, with diagnostics/ and setups/ inside it.
laid-out: $(VENV)/.installed-dev
	rm -rf build/lib
	$(BIN)/python setup.py -q build_py -d build/lib

# The manual as a site. Open build/site/index.html.
docs: $(VENV)/.installed-docs
	$(BIN)/zensical build --clean --strict

bench: $(VENV)/.installed .venv-veros/.installed-veros
	$(BIN)/python benchmarks/compare.py $(BENCH_SECTIONS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.py | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[mpi,live]"
	touch $@

$(VENV)/.installed-dev: setup.py | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[mpi,dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: setup.py | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@

.venv-veros/.installed-veros:
	$(PYTHON) -m venv .venv-veros
	.venv-veros/bin/python -m pip install -q "veros[jax]==1.7.*"
	touch $@
