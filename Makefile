PYTHON ?= python3
BIN := .venv/bin
RUN ?= runs/7x7

.PHONY: train test test-quick test-faults test-gpu lint lint-scripts install

train: install
	$(BIN)/sai train --dir $(RUN) $(ARGS)

test: install
	$(BIN)/pytest $(ARGS)

test-quick: install
	$(BIN)/pytest -m 'not slow and not faults and not gpu' --numprocesses 2 --dist loadfile $(ARGS)

test-faults: install
	$(BIN)/pytest -m faults $(ARGS)

test-gpu: install
	$(BIN)/pytest -m gpu $(ARGS)

lint: install lint-scripts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing && ln -sfn ../../services build/typing/sai_services
	$(BIN)/mypy
	$(BIN)/lint-imports

# Only this needs Node.js.
lint-scripts: node_modules/installed
	node_modules/.bin/biome ci --error-on-warnings --colors=off
	node_modules/.bin/tsc

node_modules/installed: package.json
	npm install --no-audit --no-fund --no-package-lock
	touch $@

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) check_platform.py
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/sai compile
	touch $@
