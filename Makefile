PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TOCSIN_CACHE ?= .cache
BOARD ?= pico

.PHONY: demo firmware test bench test-board test-install test-service test-browser lint fuzz soak model

demo: $(VENV)/.runtime
	@$(BIN)/tocsin demo

firmware: $(VENV)/.runtime
	@$(BIN)/python -m tocsin_host.board.freeze --cache $(TOCSIN_CACHE)/board --board $(BOARD) \
		-o dist/tocsin-$(BOARD).uf2

test: $(VENV)/.dev
	$(BIN)/pytest -n auto

test-install: $(VENV)/.dev
	$(BIN)/pytest -m install tests/host/test_install.py

test-service: $(VENV)/.dev
	$(BIN)/pytest -m service -n 3

test-browser: $(VENV)/.dev
	$(BIN)/pytest -m browser

test-board: $(VENV)/.dev
	$(BIN)/python tests/support/board_tools.py
	$(BIN)/pytest -m board -n 3 --dist worksteal --timeout 900

bench: $(VENV)/.dev
	$(BIN)/python tests/support/board_tools.py
	@for script in tests/benchmarks/bench_*.py; do echo "== $$script"; $(BIN)/python $$script || exit; done

fuzz: $(VENV)/.fuzz
	PYTHONPATH=tests $(BIN)/python -m fuzz $(ARGS)

soak: $(VENV)/.dev
	PYTHONPATH=tests $(BIN)/python -m soak $(ARGS)

model: $(VENV)/.dev
	PYTHONPATH=tests $(BIN)/python -m model $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=firmware:tests $(BIN)/lint-imports --no-cache --no-logo

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tocsin needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.runtime

$(VENV)/.fuzz: $(VENV)/.dev
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[fuzz]'
	@touch $@
