PYTHON ?= python3
BIN := .venv/bin

SOAK_SECONDS ?= 1200
BASE ?= HEAD

.PHONY: demo docs test bench soak lowest lint

demo: .venv/installed
	$(BIN)/duetime solve examples/workshop.csv --machines 3

test: .venv/installed-dev
	$(BIN)/duetime compile
	$(BIN)/pytest -q -n 2 --dist loadfile -rs

docs: .venv/installed-dev
	$(BIN)/mkdocs build

bench: .venv/installed
	$(BIN)/python benchmarks/compare.py $(BASE)

soak: .venv/installed-dev
	$(BIN)/python -m tests.soak $(SOAK_SECONDS)

lowest: .venv/installed-dev
	$(BIN)/python -m tests.lowest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32
	$(BIN)/mypy --platform darwin
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	$(BIN)/python -m compileall -q src
	touch $@ .venv/installed
