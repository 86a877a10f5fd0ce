PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PAGE_TOOLS ?= $(VENV)/page-tools

# Pictures and checks must not depend on the layouts that this computer remembers.
export STOCKFLOW_CACHE = off

.PHONY: tools demo test lint lint-page diagrams gallery plots docs wheel-check

demo: $(VENV)/.run
	$(BIN)/stockflow run sea_lion --set "prey abundance=0.7" --plot demo.png

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.lint lint-page
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/imports.py

lint-page: $(PAGE_TOOLS)/.installed
	$(PAGE_TOOLS)/node_modules/.bin/oxlint --deny-warnings --deny eqeqeq --deny no-var --deny prefer-const stockflow/workbench/static
	$(PAGE_TOOLS)/node_modules/.bin/tsc --project .ci/tsconfig.json

diagrams: $(VENV)/.run
	$(BIN)/python diagrams/make.py

gallery: $(VENV)/.run
	$(BIN)/python docs/gallery/make.py

plots: $(VENV)/.run
	$(BIN)/python docs/images/make.py

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict
	@echo "Open site/index.html in a browser."

wheel-check:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch" build' EXIT && \
	$(PYTHON) -m venv "$$scratch/venv" && \
	"$$scratch/venv/bin/python" -m pip wheel --quiet --no-deps --wheel-dir "$$scratch" . && \
	"$$scratch/venv/bin/python" -m pip install --quiet --no-compile "$$scratch"/*.whl && \
	"$$scratch/venv/bin/python" tests/use_installed.py

tools: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,docs]"
	touch $(VENV)/.run $(VENV)/.test $(VENV)/.lint $(VENV)/.docs

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@

$(VENV)/.lint: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@

$(PAGE_TOOLS)/.installed: Makefile
	npm install --prefix $(PAGE_TOOLS) --no-package-lock --no-audit --no-fund --ignore-scripts typescript@7.1.2 oxlint@1.98.0
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@
