PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Not quiet: pip names each library as it fetches it, which on a slow line takes minutes.
INSTALL = $(BIN)/python -m pip install --disable-pip-version-check --editable

.PHONY: demo qgis test examples lint bench

demo: $(VENV)/.installed
	@echo "Planning sensors of 300 m for Manhattan."
	GEOWSN_MESSAGES=stages $(BIN)/geowsn plan data/manhattan.shp --radius 300 -o out/sensors.geojson -o out/map.html
	@echo "Open out/map.html in a browser."

qgis: $(VENV)/.installed
	$(BIN)/python plugins/qgis/build.py dist/geowsn-qgis.zip
	@echo "In QGIS, give dist/geowsn-qgis.zip to Plugins > Manage and Install Plugins > Install from ZIP."

# The tests start Python many times, and an editable install comes with no bytecode.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q geowsn
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

examples: $(VENV)/.installed-dev
	$(BIN)/python -m pytest tests/examples.py

bench: $(VENV)/.installed
	$(INSTALL) ".[bench]"
	$(BIN)/python benchmarks/run_all.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@echo "Making a virtual environment in $(VENV)."
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing geowsn and its libraries."
	$(INSTALL) .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing geowsn, its libraries and the tools that test it."
	$(INSTALL) ".[dev]"
	touch $@ $(VENV)/.installed

# The browser tests serve Leaflet from here, and are skipped without it.
$(VENV)/node_modules/leaflet: | $(BIN)/python
	npm install --silent --no-save --no-package-lock --prefix $(VENV) leaflet@1.9.4
