PYTHON = python3
VENV = .venv
BIN = $(VENV)/bin
INSTALLED = $(VENV)/.installed
EXTRAS = test,lint
PYTEST = $(BIN)/pytest -n auto --maxprocesses 4

.PHONY: install demo test test-slow test-all lint docs notebooks notebooks-check

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/railcrew study abcoude --policy hedge --until verdict -o out/demo

test: $(INSTALLED)
	$(PYTEST) -m 'not slow'

test-slow: $(INSTALLED)
	$(PYTEST) -m slow

test-all: test test-slow

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/mkdocs build

# The notebooks keep their crew plans where the tests and .ci/wheel keep theirs.
notebooks notebooks-check: export RAILCREW_CACHE ?= $(CURDIR)/.railcrew_cache

notebooks: $(VENV)/.notebooks
	$(BIN)/python notebooks/execute.py

notebooks-check: $(VENV)/.notebooks
	$(BIN)/python notebooks/execute.py --check

$(VENV)/.docs $(VENV)/.notebooks: $(VENV)/.%: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	touch $@

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("railcrew needs Python 3.11 or later: add PYTHON=python3.11 to this command")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$(EXTRAS)]'
	touch $@
