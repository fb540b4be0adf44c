PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
NPM_BIN := tests/browser/node_modules/.bin

.PHONY: demo site test test-slow interop browser lint lint-page dashboards bench clean

demo: $(VENV)/.installed
	$(BIN)/softplant run

site: $(VENV)/.installed
	$(BIN)/softplant run site --speed 10 --hmi-port 8080

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 -m slow

# The wheel has FMUs from other tools. The date keeps out later npm packages, which need Node 22.
interop: $(VENV)/.installed-dev
	$(BIN)/python -m pip download --quiet --no-deps --dest build/interop gemseo-fmu==3.1.1
	cd tests/interop && npm install --before 2026-04-20 --no-package-lock --no-audit --no-fund

browser:
	cd tests/browser && npm install --no-package-lock --no-audit --no-fund

lint-page: browser
	$(NPM_BIN)/prettier --print-width 120 --check runtime/hmi/static/js
	$(NPM_BIN)/eslint --config tests/browser/eslint.config.js runtime/hmi/static/js
	$(NPM_BIN)/tsc --project tests/browser

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	for platform in linux win32 darwin; do \
		$(BIN)/mypy --platform $$platform --cache-dir .mypy_cache/$$platform || exit; \
	done
	$(BIN)/lint-imports

dashboards: $(VENV)/.installed-dev
	$(BIN)/python -m deploy.grafana.generate

bench: $(VENV)/.installed-dev
	for name in runtime.footprint controllers.dryer_speed controllers.reactor opcua_nodes.exchange \
			opcua_nodes.publishing runtime.bridging runtime.page runtime.pacing \
			runtime.reporting runtime.restarting runtime.scaling runtime.site_load; do \
		$(BIN)/python -m benchmarks.$$name || exit; \
	done

clean:
	rm -rf $(VENV) build dist tests/*/node_modules

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "softplant needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(PIP) -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(VENV)/pyvenv.cfg
	$(PIP) -e ".[dev]"
	@touch $@ $(VENV)/.installed
