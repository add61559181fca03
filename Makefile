# On Debian 12 or 13, each target installs what it needs, with sudo unless it is run as root.

PYTHON := .venv/bin/python
PLUGIN := build/plugins/robust_conservation
# These alone are linked, so that no tool walks from the plugin into .venv or back into build.
PLUGIN_PARTS := __init__.py metadata.txt plugin.py files.py options solver geodata report jobs worker \
	frames toolbox ui resources

RUN_PACKAGES := qgis python3-qgis qgis-providers python3-venv python3-pip python3-scipy \
	python3-matplotlib libopenblas0-pthread fonts-dejavu-core
TRANSLATION_PACKAGES := pyqt5-dev-tools qttools5-dev-tools
TEST_PACKAGES := git xvfb xauth postgresql postgresql-postgis $(TRANSLATION_PACKAGES)
WINE_PACKAGES := wine wine64
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

export PYTHONPATH := $(CURDIR)/build/plugins
export OPENBLAS_NUM_THREADS := 1

define apt-install
@missing=$$(for name in $(1); do \
	dpkg-query -W -f='$${Status}' $$name 2>/dev/null | grep -q 'ok installed' || echo $$name; done); \
if [ -n "$$missing" ]; then $(SUDO) apt-get update && $(SUDO) env DEBIAN_FRONTEND=noninteractive \
	apt-get install --yes --no-install-recommends $$missing; fi
endef

.PHONY: run test test-slow test-windows test-qt test-qgis344 lint zip qgis benchmark \
	benchmark-quick paper docs verify verify-pairs verify-walks verify-planted translations setup \
	test-setup system

run: setup
	$(PYTHON) -m scripts.run_sample

test: lint
	$(PYTHON) -m pytest --numprocesses 2 --dist worksteal -m 'not slow'

test-slow: test-setup
	$(PYTHON) -m pytest --numprocesses 2 --dist worksteal -m slow

test-windows: test-qt
	$(call apt-install,$(WINE_PACKAGES))
	$(PYTHON) -m pytest --numprocesses 2 --dist loadgroup -rP test/windows

# ARGS may name other tests, a script or a desktop scenario: see docs/install.md.
test-qgis344: test-setup
	PYTHONPATH=test $(PYTHON) -m qgis344 $(ARGS)

test-qt: test-setup
	$(PYTHON) -m pytest -rP test/qt6

verify: test-setup
	PYTHONPATH=$(PYTHONPATH):test $(PYTHON) -m proofs
	$(MAKE) verify-pairs
	$(MAKE) verify-walks

verify-pairs: test-setup
	PYTHONPATH=$(PYTHONPATH):test $(PYTHON) -m pairs

verify-walks: test-setup
	PYTHONPATH=$(PYTHONPATH):test $(PYTHON) -m walks

verify-planted: test-setup
	PYTHONPATH=$(PYTHONPATH):test $(PYTHON) -m proofs.planted

lint: test-setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	MYPYPATH=build/plugins PYTHONPATH= $(PYTHON) -m mypy --package robust_conservation
	$(PYTHON) -m scripts.scan_zip

zip:
	python3 scripts/make_zip.py --email '$(EMAIL)' --repository '$(REPOSITORY)' \
		--tracker '$(TRACKER)' --homepage '$(HOMEPAGE)'

translations: setup
	$(call apt-install,$(TRANSLATION_PACKAGES))
	$(PYTHON) -m scripts.translate $(LOCALE)
	@ln -sfn ../../../i18n $(PLUGIN)/i18n

qgis: setup
	$(PYTHON) -m scripts.open_qgis

benchmark: setup
	$(PYTHON) -m benchmark.run

benchmark-quick: setup
	$(PYTHON) -m benchmark.run --quick

paper: setup
	$(PYTHON) -m benchmark.paper

docs: setup
	$(PYTHON) -m scripts.make_reference
	$(PYTHON) -m benchmark.uncertainty

system:
	$(call apt-install,$(RUN_PACKAGES))

setup: .venv/solver-installed
	@mkdir -p $(PLUGIN)
	@for part in $(PLUGIN_PARTS); do ln -sfn ../../../$$part $(PLUGIN)/$$part; done

test-setup: setup .venv/tests-installed
	$(call apt-install,$(TEST_PACKAGES))

# QGIS needs the system's Python and numpy, whichever python3 comes first on the path.
.venv/solver-installed: worker/requirements.txt | system
	/usr/bin/python3 -m venv --system-site-packages .venv
	$(PYTHON) -m pip install --quiet --no-deps --requirement $<
	@touch $@

.venv/tests-installed: test/requirements.txt test/requirements-frames.txt .venv/solver-installed
	$(PYTHON) -m pip install --quiet --requirement $<
	$(PYTHON) -m pip install --quiet --no-deps --requirement test/requirements-frames.txt
	@touch $@
