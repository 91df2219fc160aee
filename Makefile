# Needs Python 3.11 or later and Rust. All else is installed into .venv.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(BIN)/python
# Two processes fill two cores, so NumPy's own threads would only be in the way.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal --durations 5

.PHONY: demo test test-slow lint build format wheel check-wheel check-sources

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

wheel: .venv/.ready
	rm -rf dist
	$(BIN)/maturin build --release --out dist
	$(BIN)/maturin sdist --out dist

check-wheel: wheel
	bash .ci/install dist/*.whl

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
