PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: book test refresh bench pins clean

book: $(READY)
	$(BIN)/jupyter-book build . -W --keep-going --all

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto

refresh: $(READY)
	$(BIN)/python tools/refresh.py $(CHAPTERS)

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(PARTS)

pins: $(READY)
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt

clean:
	rm -rf _build

# uv installs the same pinned packages as pip would, in a third of the time.
$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt -e ".[dev]"
	touch $@
