PYTHON ?= python3
BIN := .venv/bin
SOURCE := main.py hardware_configs rig vr acquisition online_analysis

# OpenGL with or without a screen, and what Qt needs for a window.
RUN_PACKAGES := libegl1 libgl1 libgl1-mesa-dri libglib2.0-0 libfontconfig1 libdbus-1-3 \
	fonts-dejavu-core libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 \
	libxrandr2 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0
# The firmware's compiler and emulator, and a virtual desktop.
TEST_PACKAGES := arduino-builder arduino-core-avr gcc-avr avr-libc avrdude gcc libc6-dev \
	libsimavr-dev libelf-dev xvfb xauth xdotool

# pip compiles on one core, and this on all. A library's file that will not compile is no error.
COMPILE_LIBRARIES := $(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib || true

.PHONY: demo install test lint

demo: install
	$(BIN)/gridrig demo $(ARGS)

install: .venv/installed

test: lint
	$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: .venv/installed-for-tests
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "gridrig needs Python 3.11 or later. Try: make PYTHON=python3.11"; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || \
		scripts/install-packages "$$($(PYTHON) -c 'import sys; print("python3.%d-venv" % sys.version_info[1])')"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	scripts/install-packages $(RUN_PACKAGES)
	$(BIN)/pip install --quiet --no-compile --editable .
	$(COMPILE_LIBRARIES)
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/pip
	scripts/install-packages $(RUN_PACKAGES) $(TEST_PACKAGES)
	$(BIN)/pip install --quiet --no-compile --editable '.[test]'
	$(COMPILE_LIBRARIES)
	touch $@ .venv/installed
