PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-all lint bench ui

demo: .venv/runs
	$(BIN)/prudens demo

test: .venv/tests
	$(BIN)/pytest -n auto --dist loadscope -m "not slow"

test-slow: .venv/tests
	$(BIN)/pytest -n auto --dist loadscope -m slow

test-all: .venv/tests
	$(BIN)/pytest -n auto --dist loadscope

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/peers
	@$(BIN)/python -m benchmarks $(ONLY)

ui: .venv/runs
	$(BIN)/prudens ui -w demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/tests: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@ .venv/runs

.venv/peers: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[bench]"
	touch $@ .venv/runs
