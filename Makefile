# Needs Python 3.11 or later and Rust. All else is installed into .venv.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python
# Two processes fill two cores, so NumPy's own threads would only be in the way.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal --durations 5

.PHONY: demo test test-slow lint build format docs wheel check-wheel check-oldest check-sources

demo: build
	rm -rf demo
	$(BIN)/voiplan example manifold demo
	$(BIN)/voiplan run demo/study.toml

test: lint
	cargo test --locked --release --workspace
	$(PYTEST) -m "not slow"

# The limits, the browser, damaged files, long simulations and real data.
test-slow: build .venv/.dev
	$(PYTEST) -m slow

lint: build .venv/.dev
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -q tests/test_layout.py
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest voiplan._core

format: .venv/.dev
	cargo fmt
	$(BIN)/ruff format
	$(BIN)/ruff check --fix

build: .venv/.ready
	PIP_QUIET=1 $(BIN)/maturin develop --release --quiet

docs: build
	$(BIN)/pip install --quiet --group docs
	rm -rf site
	$(BIN)/python docs/site/build.py site

ifeq ($(shell uname -s),Linux)
OLD_GLIBC := --compatibility manylinux_2_28 -- -C linker=$(CURDIR)/.ci/zig-cc
endif

wheel: .venv/.ready
	$(BIN)/pip install --quiet --group wheel
	rm -rf dist
	PATH=$(BIN):$$PATH maturin build --release --strip --out dist $(OLD_GLIBC)
	$(BIN)/maturin sdist --out dist

check-wheel: wheel
	bash .ci/install dist/*.whl

check-oldest: wheel
	bash .ci/install dist/*.whl \
		$$(sed -n '/^dependencies/,/^]/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' pyproject.toml)

# These compile the core anew, twice.
check-sources: wheel
	bash .ci/install dist/*.tar.gz
	bash .ci/install git+file://$(CURDIR)

.venv/.ready:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet "pip>=25.1" "maturin>=1.9,<2"
	touch $@

.venv/.dev: pyproject.toml .venv/.ready
	$(BIN)/pip install --quiet --group dev
	touch $@
