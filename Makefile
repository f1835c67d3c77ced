PYTHON ?= python3
BIN := .venv/bin
# Python compiles the modules that are used, once. pip would compile all of torch, which takes longer than the install.
INSTALL := -m pip install --quiet --disable-pip-version-check --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint wheel bench

# Train an agent on case III and print its leaderboard.
run: .venv/.core
	$(BIN)/python train.py --case III

test: .venv/.dev
	$(BIN)/python -m pytest --quiet --numprocesses 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Build the wheel and use it outside the checkout.
wheel: .venv/.dev
	bash .ci/wheel $(abspath $(BIN))/python

# PARTS="environments algorithms" runs only those.
bench: .venv/.core .venv-mobile/.ready
	@MOBILE_ENV_PYTHON=.venv-mobile/bin/python $(BIN)/python -m benchmarks $(PARTS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --constraint constraints.txt --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.core

# The peer has an environment of its own, so that its requirements never bend ours.
.venv-mobile/.ready: constraints.txt
	$(PYTHON) -m venv .venv-mobile
	.venv-mobile/bin/python $(INSTALL) --constraint constraints.txt mobile-env==2.1.0
	@touch $@
