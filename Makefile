PYTHON ?= python3
BIN := .venv/bin
INSTALL = -m pip install --quiet $(PIP_FLAGS)

# Else each of the tests' many processes would compile ramair anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test pytest oldest quick lint docs bench clean

setup: .venv/installed

.venv/runnable: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/installed: .venv/runnable
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	touch $@

demo: .venv/runnable
	mkdir -p out
	$(BIN)/ramair build aero-engine -o out/aero-engine.fmu
	$(BIN)/ramair run out/aero-engine.fmu -o out/aero-engine.csv --plot out/aero-engine.png

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

test: lint pytest

pytest: setup
	$(BIN)/pytest -n auto --dist worksteal -ra --durations=15

.venv-oldest/installed: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/requirements.txt
	.venv-oldest/bin/python $(INSTALL) --requirement .venv-oldest/requirements.txt \
		pytest pytest-xdist hypothesis
	touch $@

# The command line's tests, with the oldest version of each dependency that pyproject.toml allows.
oldest: .venv-oldest/installed
	.venv-oldest/bin/python $(INSTALL) --editable '.[files]'
	.venv-oldest/bin/pytest -n auto -ra tests/cli --ignore tests/cli/test_installed.py

quick: setup
	$(BIN)/pytest -n auto -m 'not slow'

docs: setup
	$(BIN)/python docs/generate_components.py
	$(BIN)/python docs/generate_plot.py

bench: setup
	$(BIN)/python benchmarks/run.py
	for part in sharp examples controller icing; do $(BIN)/python benchmarks/$$part.py || exit; done

clean:
	rm -rf .venv-oldest out build dist *.egg-info
