PYTHON ?= python3
BIN := .venv/bin
# Not quiet, because the first installation takes minutes.
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check -c constraints.txt -e

.PHONY: demo test test-slow test-all lint docs bench ui bytecode

demo: .venv/runs bytecode
	$(BIN)/prudens demo

test: .venv/tests bytecode
	$(BIN)/pytest -n auto --dist loadscope -m "not slow"

test-slow: .venv/tests bytecode
	$(BIN)/pytest -n auto --dist loadscope -m slow

test-all: .venv/tests bytecode
	$(BIN)/pytest -n auto --dist loadscope

lint: .venv/tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# A broken link, or a page that docs/index.md does not list, fails the build.
docs: .venv/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/manual
	@echo Open build/manual/index.html

bench: .venv/peers bytecode
	@$(BIN)/python -m benchmarks $(ONLY)

ui: .venv/runs
	$(BIN)/prudens ui -w demo

# pip compiles a wheel's modules, but not a checkout's. Where PYTHONDONTWRITEBYTECODE is set, as in
# many containers, every command would then compile them again, which takes half a second.
bytecode: | $(BIN)/python
	@$(BIN)/python -m compileall -q pipeline assets quality prudens

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ .venv/runs

.venv/site: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[docs]"
	touch $@ .venv/runs

.venv/peers: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[bench]"
	touch $@ .venv/runs
