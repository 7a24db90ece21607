# Each target installs what it needs into .venv. Only Python 3.11 or later, pip and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
unexport PYTHONDONTWRITEBYTECODE  # or every process that a test starts compiles the project again

.PHONY: demo test witnesses lint wheel faults accuracy benchmark clean

demo: $(VENV)/.base
	$(BIN)/pytest testplans/ --bench=lab1

test: $(VENV)/.test
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal -m "not witness"

witnesses: $(VENV)/.dev
	$(BIN)/pytest -m witness tests/witnesses

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

wheel: $(VENV)/.base
	PYTHON=$(abspath $(BIN))/python bash .ci/wheel.sh

faults: $(VENV)/.test
	$(BIN)/python -m benchmarks.faults $(ARGS)

accuracy: $(VENV)/.test
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

benchmark: $(VENV)/.test $(VENV)/.peers
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist

# Debian's Python may lack the venv module's pip; virtualenv, fetched with pip, does the same job.
$(VENV)/.made:
	$(PYTHON) -m venv $(VENV) || { $(PYTHON) -m pip install --quiet --target $(VENV)/tool virtualenv \
		&& PYTHONPATH=$(VENV)/tool $(PYTHON) -m virtualenv --quiet $(VENV); }
	@touch $@

$(VENV)/.base: $(VENV)/.made pyproject.toml constraints.txt
	$(PIP) -e .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: $(VENV)/.made pyproject.toml constraints.txt
	$(PIP) -e ".[$*]"
	@touch $@ $(VENV)/.base $(VENV)/.test

# The peers that speed is compared with have a folder of their own, so that their pins touch nothing else.
$(VENV)/.peers: $(VENV)/.made benchmarks/peers.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --upgrade --target $(VENV)/peers -r benchmarks/peers.txt
	@touch $@
