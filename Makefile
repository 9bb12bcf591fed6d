# Every target makes its own virtual environment. Set PYTHON to choose the interpreter (3.14+).
PYTHON ?= python3
BIN := .venv/bin
# The stamp identifies the interpreter, so that choosing another one rebuilds the environment.
PYTHON_ID := $(shell $(PYTHON) -c 'import sys, zlib; print(zlib.crc32(ascii((sys.version, sys.base_prefix)).encode()))')
RUNTIME := .venv/.runtime-$(PYTHON_ID)
# Packages are installed uncompiled, which is quick only if Python may keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: proof test test-long lint docs verify certificates benchmarks

proof: $(RUNTIME)
	$(BIN)/rigorous prove proofs/henon-fixed-point.toml -o certificates/henon-fixed-point.json > /dev/null
	$(BIN)/rigorous verify certificates/henon-fixed-point.json

test: .venv/.group-test
	$(BIN)/pytest -q -n auto --dist worksteal

test-long: .venv/.group-test
	RIGOROUS_PROFILE=long $(BIN)/pytest -q -n auto --dist worksteal tests/properties tests/adversarial tests/goals tests/diagnostics tests/search/test_few_models.py tests/test_execution.py

lint: .venv/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.group-docs
	$(BIN)/zensical build --clean --strict

verify:
	$(PYTHON) -m rigorous verify certificates/*.json*

certificates: $(RUNTIME)
	$(BIN)/python proofs/rebuild.py

benchmarks: .venv/.group-benchmarks
	for name in proofs orbits flows ode_targets chaos_targets scaling coverings morse dimension witness suggest null_series; do $(BIN)/python benchmarks/$$name.py || exit; done

$(RUNTIME): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.14 or newer is required: try make PYTHON=python3.14" if sys.version_info < (3, 14) else 0)'
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

# One dependency group of pyproject.toml.
.venv/.group-%: $(RUNTIME)
	$(BIN)/python -m pip install --quiet --no-compile --group $*
	touch $@
