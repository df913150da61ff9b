PYTHON ?= python3
VENV ?= .venv

.PHONY: report test lint

report: $(VENV)/.has-core
	$(VENV)/bin/optgap reproduce --out out/paper

test: $(VENV)/.has-test
	$(VENV)/bin/pytest -q -n 2 --dist loadfile

lint: $(VENV)/.has-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install -q -e .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install -q -e ".[$*]"
	touch $@
