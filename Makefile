# Every target sets up what it needs, in a virtual environment of its own under this folder.
PYTHON ?= python3
PORT ?= 5006
BIN := .venv/bin

.PHONY: serve test lint test-numpy test-install test-oldest browser benchmark benchmark-methods benchmark-load

serve: .venv/.serve
	$(BIN)/panel serve app --address 127.0.0.1 --port $(PORT) --show \
		--allow-websocket-origin localhost:$(PORT) --allow-websocket-origin 127.0.0.1:$(PORT)

test: browser
	$(BIN)/pytest $(ARGS)

lint: .venv/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The core's tests where Numba is not installed.
test-numpy: .venv-numpy/.ready
	! .venv-numpy/bin/python -c "import numba" 2>/dev/null
	.venv-numpy/bin/pytest tests/core --ignore tests/core/test_compiled.py --ignore tests/core/test_fallback.py $(ARGS)

# The wheel and the last commit, each installed into a clean environment.
test-install: browser
	$(BIN)/pytest tests/install $(ARGS)

# All tests, with every dependency at the lower bound that pyproject.toml states.
test-oldest: browser
	$(PYTHON) -m venv --clear .venv-oldest
	$(BIN)/python .ci/lower_bounds.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/constraints.txt --editable ".[fast,dask,test]"
	.venv-oldest/bin/pytest $(ARGS)

benchmark: browser
	PYTHONPATH=tests $(BIN)/python tests/benchmarks/speed.py

benchmark-methods: .venv/.develop
	$(BIN)/python tests/benchmarks/efficiency.py

benchmark-load: .venv/.develop
	PYTHONPATH=tests $(BIN)/python tests/benchmarks/load.py

browser: .venv/.develop
	bash .ci/browser $(BIN)/playwright

.venv/.serve: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[fast]"
	touch $@

.venv/.develop: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[fast,dask,test,lint]"
	touch $@ .venv/.serve

.venv-numpy/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-numpy
	.venv-numpy/bin/pip install --quiet --editable ".[test]"
	touch $@
