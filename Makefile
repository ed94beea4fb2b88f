# Each target sets up what it needs: system packages, .venv, and the package built from this tree.

PYTHON ?= python3
VENV := .venv
BIN := $(CURDIR)/$(VENV)/bin
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check
NEED := PYTHON="$(PYTHON)" sh tools/install_packages.sh
export PATH := $(BIN):$(PATH)

# Folders are listed too, so that removing a file also rebuilds.
SOURCES := pyproject.toml meson.build meson_options.txt $(shell \
  find fortran/src fortran/bindings/f2py python -name __pycache__ -prune -o -print)

.PHONY: demo test lint docs wheel bench calibrations figures clean compilers
.NOTPARALLEL:

demo: $(VENV)/with-plot
	mkdir -p out
	"$(BIN)/warmrain" compare --plot out/compare.png --force

# Options for pytest go in ARGS, as in: make test ARGS="-k bin"
# With WARMRAIN_TEST_BUILDS=all, the Fortran library is tested in all eight builds instead of two.
test: $(VENV)/with-test
	@$(NEED) cmake pkg-config mpich libmpich-dev qemu-user \
	  || echo "The tests that need those will be skipped."
ifeq ($(WARMRAIN_TEST_BUILDS),all)
	@$(NEED) flang-19 libomp-19-dev gfortran-aarch64-linux-gnu libc6-dev-arm64-cross \
	  || echo "The tests that need those will be skipped."
endif
	sh tools/run_tests.sh "$(BIN)/python" $(ARGS)

lint: $(VENV)/with-test $(VENV)/linters
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/fortitude" check .
	"$(BIN)/mypy"
	PYTHONPATH=python "$(BIN)/lint-imports" --no-cache
	"$(BIN)/python" tools/check_imports.py
	"$(BIN)/python" tools/make_interface.py --check

docs: $(VENV)/with-all,docs
	"$(BIN)/python" -m sphinx -W --keep-going -q -b html docs build/docs

# A manylinux wheel in dist/, for this Python. The one in build/wheel needs the system's libgfortran.
wheel: $(VENV)/wheel-tools
	rm -rf build/wheel
	"$(BIN)/python" -m pip wheel --quiet --disable-pip-version-check --no-deps -w build/wheel .
	"$(BIN)/python" tools/repair_wheel.py build/wheel/*.whl dist

bench: $(VENV)/with-all
	@$(PIP) PySDM || echo "PySDM could not be installed; the benchmarks will run without it."
	"$(BIN)/python" benchmarks/run.py $(ARGS)

calibrations: $(VENV)/with-all
	"$(BIN)/python" tools/make_calibrations.py $(ARGS)

figures: $(VENV)/with-all
	"$(BIN)/warmrain" compare --plot docs/figures/compare.png --force
	"$(BIN)/warmrain" shaft --kernel hall --plot docs/figures/shaft.png --force
	"$(BIN)/warmrain" updraught --kernel hall --plot docs/figures/updraught.png --force
	"$(BIN)/warmrain" score --plot docs/figures/score.png --force
	"$(BIN)/warmrain" score --kernel hall --shafts 300 --plot docs/figures/shaft_score.png --force
	"$(BIN)/python" tools/run_tutorial.py --update

clean:
	rm -rf $(VENV) out

compilers:
	@$(NEED) gfortran gcc libc6-dev python3-venv python3-dev

$(VENV)/build-tools: Makefile | compilers
	test -x "$(BIN)/pip" || $(PYTHON) -m venv $(VENV)
	$(PIP) "meson-python>=0.16" ninja "numpy>=2.0"
	touch $@

# The package with the named extras. The build folder is kept, so a rebuild compiles only changes.
$(VENV)/with-%: $(VENV)/build-tools $(SOURCES)
	touch $@.started
	$(PIP) --no-build-isolation --config-settings=build-dir=$(VENV)/build ".[$*]"
	mv $@.started $@

$(VENV)/wheel-tools: $(VENV)/build-tools
	$(PIP) "auditwheel>=6.3" "patchelf>=0.17" "wheel>=0.42"
	touch $@

# Pinned, because each release brings new findings.
$(VENV)/linters: $(VENV)/build-tools
	$(PIP) "ruff==0.17.*" "mypy==2.4.*" "fortitude-lint==0.10.*" "import-linter==2.18.*"
	touch $@
