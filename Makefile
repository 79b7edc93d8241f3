# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-slow test-pico test-pico-w test-windows lint bench pins

demo: .venv/installed
	$(BIN)/gridgossip demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m slow

test-pico: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m pico

test-pico-w: .venv/installed-dev
	$(BIN)/pytest -m pico_w

test-windows: .venv/installed-wine
	$(BIN)/pytest -m windows tests/windows

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	.ci/typecheck-firmware

bench: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ONLY)

# Moves every pin to the newest version that pyproject.toml allows.
pins:
	$(PYTHON) -m venv --clear .cache/pins
	.cache/pins/bin/python -m pip install --quiet -e '.[wine]'
	.cache/pins/bin/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[micropython]'
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/installed

.venv/installed-wine: .venv/installed-dev
	$(INSTALL) -e '.[wine]'
	touch $@
