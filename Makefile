# Each target does all its own set-up, in .venv. It needs Python 3.11 or later and a Rust toolchain.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# A wheel to install in place of the checkout, which spares a compilation.
WHEEL :=
# Flags that let clippy use an earlier build's macros and build scripts.
CLIPPY_BUILD :=
SOURCES := pyproject.toml Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)

# Python compiles only the modules that it imports, and must keep the result, or each process compiles them again.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
# INSTALLER=uv installs the tools of development faster. Unlike pip, it does not read pip's settings.
INSTALLER := pip
ifeq ($(INSTALLER),uv)
INSTALL_TOOLS := $(BIN)/uv pip install --quiet --python $(BIN)/python
else
INSTALL_TOOLS := $(INSTALL)
endif

.PHONY: demo tools rust-tests-built rust-tests test lint docs release bench quality

demo: $(VENV)/built
	$(BIN)/gridswarm dispatch eld40 --method mp-cjaya --population 100 --max-iters 5000 --seed 1 --certify

# All that test, lint and docs install, but for gridswarm itself.
tools: $(VENV)/group-test $(VENV)/mealpy $(VENV)/group-lint $(VENV)/group-docs

# Without --tests, Cargo compiles the crate a second time for doctests, of which it has none.
RUST_TESTS := cargo test --locked --profile quick -p gridswarm-core --tests

rust-tests-built:
	$(RUST_TESTS) --no-run

rust-tests:
	$(RUST_TESTS)

# Each core already has a worker of pytest, so more threads would only wait.
test: $(VENV)/built $(VENV)/group-test $(VENV)/mealpy rust-tests
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rs -n auto --dist worksteal

lint: $(VENV)/built $(VENV)/group-lint
	cargo fmt --check
	PYO3_PYTHON=$(abspath $(BIN)/python) cargo clippy --locked --all-targets $(CLIPPY_BUILD) -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file .ci/stubtest.ini gridswarm._core

# A warning, such as one for a dead link, fails the build.
docs: $(VENV)/built $(VENV)/group-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

# Both ways to install, each beside the oldest and the newest dependencies, and the tests beside the oldest.
release:
	PYTHON=$(PYTHON) .ci/release-check --full

# The peers pin old versions of NumPy, so they get an environment of their own.
bench quality: VENV := .venv-bench
bench quality:
	$(MAKE) VENV=$(VENV) $(VENV)/group-bench $(VENV)/built
	$(VENV)/bin/$(if $(filter bench,$@),pytest -q benches,python benches/quality.py)

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade $(INSTALLER) "pip>=25.1"
	touch $@

$(VENV)/built: $(VENV)/created $(SOURCES)
	$(INSTALL) $(or $(WHEEL),--editable .)
	touch $@

# An example in the manual wraps mealpy, which pins an old NumPy but runs on a new one.
$(VENV)/mealpy: $(VENV)/group-test
	$(INSTALL_TOOLS) --no-deps mealpy
	touch $@

$(VENV)/group-%: $(VENV)/created pyproject.toml
	$(INSTALL_TOOLS) --group $*
	touch $@
