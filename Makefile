PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What `make regress` compares against, and what `make history` measures.
BASE ?= main
COMMITS ?= HEAD^!

.PHONY: report test lint speed regress history reference

report: $(VENV)/.installed
	$(BIN)/gwfbench compare --suite quick --out reports/quick

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

speed: $(VENV)/.installed
	$(BIN)/python -m speed $(ARGS)

regress: $(VENV)/.installed-dev
	$(BIN)/asv machine --yes
	$(BIN)/asv continuous --factor 1.5 --show-stderr $(ARGS) $(BASE) HEAD

history: $(VENV)/.installed-dev
	$(BIN)/asv machine --yes
	$(BIN)/asv run --skip-existing-successful $(ARGS) '$(COMMITS)'
	$(BIN)/asv publish

reference: $(VENV)/.installed
	rm -rf reports/comparison reports/reproduction
	GWFBENCH_HOST=reference $(BIN)/gwfbench compare --suite standard --out reports/comparison
	$(BIN)/gwfbench reproduce --out reports/reproduction

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
