# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --quiet --no-compile

# A sourced ROS install must not mix with the wheels.
ifdef ROS_DISTRO
unexport ROS_DISTRO PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH RMW_IMPLEMENTATION
endif

.PHONY: build demo test lint docs browser uncompiled train clean

# Compiles the modules that have changed.
build: .venv/package
	@$(BIN)/python setup.py --quiet build_ext --inplace

demo: build
	$(BIN)/pmbm-tracker demo

# The tests over DDS mostly wait, so there is one more worker than a small computer has cores.
test: .venv/ros build
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Writes docs/parameters.md and docs/api.md from the settings and the docstrings. A test fails while they are stale.
docs: build
	$(BIN)/python docs/generate.py

# The replay page in Chromium, the lint of its source, and the examples that need pandas, PedPy and Stone Soup.
# It needs Chromium and npm: sudo apt install chromium npm
browser: .venv/browser build
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings
	$(BIN)/python -m pytest test/browser

# Runs the tracker from its source, which is slow, and compares the results with those of the compiled modules.
uncompiled: .venv/dev build
	$(BIN)/python -m pytest test/uncompiled

# make train ARGS="recordings/ --out model.npz". training/README.md explains it.
train: build
	$(BIN)/python -m training $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info
	find pmbm_tracker -name '*.so' -delete

.venv/pyvenv.cfg:
	@echo "Creating .venv"
	@$(PYTHON) -m venv .venv

.venv/package: .venv/pyvenv.cfg setup.py
	@echo "Installing pmbm_tracker, NumPy, SciPy and Matplotlib into .venv. Compiling takes about a minute."
	@$(INSTALL) setuptools wheel Cython
	@$(BIN)/python -m pip install --disable-pip-version-check --no-compile --no-build-isolation --editable .
	@touch $@

.venv/dev: .venv/package
	$(INSTALL) --no-build-isolation --editable '.[dev]'
	touch $@

.venv/browser: .venv/dev
	$(INSTALL) 'playwright>=1.49' 'pandas>=2' 'pedpy>=1.2' 'stonesoup>=1.9,<2'
	touch $@

# Not marked as done unless it worked, so that the next run tries again.
.venv/ros: .venv/dev .ci/install-ros .ci/jazzy.txt $(wildcard .ci/interfaces/*/* pmbm_tracker/io/messages/interfaces/*/*)
	@if .ci/install-ros .venv jazzy --no-build-isolation --editable '.[ros]'; then touch $@; fi
