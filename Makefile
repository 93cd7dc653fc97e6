PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
UNFINISHED := .venv/.unfinished

# In JupyterLab, a link to a Markdown page opens it rendered, and an experiment is not saved
# into the book unasked.
LAB_SETTINGS := { \
	"@jupyterlab/docmanager-extension:plugin": \
		{"autosave": false, "defaultViewers": {"markdown": "Markdown Preview"}}, \
	"@jupyterlab/apputils-extension:notification": {"fetchNews": "false"} \
}

CHECK_PYTHON := import sys; sys.version_info >= (3, 11) or sys.exit( \
	"error: bfcore needs Python 3.11 or later, and %s is Python %d.%d. " \
	"Name a newer one, as in: make PYTHON=python3.13" % ((sys.executable,) + sys.version_info[:2]))

.PHONY: book lab course check test lint lint-js refresh bench pins clean

book: $(READY)
	$(BIN)/jupyter-book build . -W --keep-going --all

# The kernel is that of .venv, even if the user has another called python3, and a terminal in
# JupyterLab finds bfcore. OPTIONS go to JupyterLab, as in OPTIONS="--no-browser --port 9000".
lab: $(READY)
	@mkdir -p _build/lab
	@echo '$(LAB_SETTINGS)' > _build/lab/overrides.json
	JUPYTER_PREFER_ENV_PATH=1 PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-lab \
		--notebook-dir book --LabApp.default_url=/lab/tree/index.ipynb \
		--LabApp.app_settings_dir="$(CURDIR)/_build/lab" --LabApp.extension_manager=readonly $(OPTIONS)

course: $(READY)
	$(BIN)/python tools/course.py --check
	$(MAKE) book
	$(BIN)/python tools/course.py

check: lint
	$(BIN)/pytest -n auto -m "not slow" tests bfcore

test: lint lint-js
	$(BIN)/pytest -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Node serves only to check the JavaScript, so a user without it can still run the other tests.
lint-js:
ifeq ($(shell command -v npm),)
	@echo "SKIPPED: the JavaScript checks need Node 20 or later, and npm is not on PATH."
	@test -z "$(REQUIRE_NODE)"
else
	@$(MAKE) --silent node_modules/.ready
	npm run --silent lint
endif

refresh: $(READY)
	$(BIN)/python tools/refresh.py $(CHAPTERS)

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(PARTS)

pins: $(READY)
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt

clean:
	rm -rf _build

# An environment is replaced if it cannot be used, or if make began it and never finished it,
# perhaps with another Python. uv installs the same packages as pip would, in a third of the time.
$(READY): pyproject.toml constraints.txt
	@if test -f $(UNFINISHED) || ! $(BIN)/python -c 'import pip; $(CHECK_PYTHON)' 2>/dev/null; then \
		$(PYTHON) -c '$(CHECK_PYTHON)' && $(PYTHON) -m venv --clear .venv && touch $(UNFINISHED); \
	fi
	$(BIN)/python -m pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt -e ".[dev]"
	@rm -f $(UNFINISHED)
	touch $@

node_modules/.ready: package.json package-lock.json
	npm ci --no-audit --no-fund --ignore-scripts
	touch $@
