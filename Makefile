# Each target sets up the environment that it needs, in a .venv folder of its own.
PYTHON ?= python3
PINS = constraints/tested.txt

.PHONY: demo test test-quick test-oldest lint schemas bench

demo: .venv-demo/ready
	@.venv-demo/bin/bt-polars demo

test: .venv/ready
	.venv/bin/pytest -q -n auto --maxprocesses 4

test-quick: .venv/ready
	.venv/bin/pytest -q -n auto --maxprocesses 4 -m 'not slow'

test-oldest: .venv-oldest/ready
	.venv-oldest/bin/pytest -q -n auto --maxprocesses 4

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

schemas: .venv/ready
	.venv/bin/python -m bt_polars._schemas schemas

# arena-rank pins its own NumPy, so it lives apart. SECTIONS picks some of the benchmarks.
bench: .venv-bench/ready .venv-arena-rank/ready
	@ARENA_RANK_PYTHON=.venv-arena-rank/bin/python .venv-bench/bin/python -m benchmarks $(SECTIONS)

.venv-demo/ready: INSTALL = -c $(PINS) -e .
.venv/ready: INSTALL = -c $(PINS) -e '.[test]'
.venv-oldest/ready: INSTALL = -c constraints/oldest.txt -e '.[test]'
.venv-bench/ready: INSTALL = -c $(PINS) -e '.[bench]'
.venv-arena-rank/ready: INSTALL = arena-rank pyarrow

%/ready: pyproject.toml $(PINS) constraints/oldest.txt
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check $(INSTALL)
	@touch $@
