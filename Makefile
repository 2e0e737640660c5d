PYTHON ?= python3
PREFIX ?= /usr/local
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
PINNED := $(VENV)/.pinned
ISHNE := $(VENV)/ishne
BUILD_INPUTS := pyproject.toml $(wildcard setup.py native/*.c native/*.h native/*.py)
# Python compiles the modules that are imported, which are far fewer than those that are installed.
PIP_INSTALL := pip install --quiet --disable-pip-version-check --no-compile
# With this set, as on many build machines, every command that a test starts would compile them anew.
unexport PYTHONDONTWRITEBYTECODE
SCREENSHOT := recordings/demo.png
TORCH = $(shell grep -o 'torch==[0-9.]*' pyproject.toml)

# The checks install the versions in tests/constraints, which `make constraints` renews. On a Python too new
# for those, `make test PINS=no` takes the newest, as `make demo` and `make install` always do.
PINS := yes
# As variables, so that they also hold for the tools that pip builds packages with.
pins = $(if $(filter no,$(PINS)),,PIP_CONSTRAINT=tests/constraints/$1.txt PIP_BUILD_CONSTRAINT=tests/constraints/$1.txt)

.PHONY: demo test test-vm test-arm test-firefox lint kernels variants collect weights cpu-torch constraints install uninstall clean system-packages

demo: $(INSTALLED)
	mkdir -p $(dir $(SCREENSHOT))
	$(BIN)/holter --demo --time 60 --raw --analysis --screenshot $(SCREENSHOT)
	$(BIN)/holter report "$$(ls -d recordings/[0-9]*_[0-9]*/ | tail -n 1)"

# The kernels take one core for as long as the other steps take the second. Many tests wait in real
# time for the emulated chip, so it takes three workers to keep two cores busy.
test:
	@$(MAKE) --jobs 2 --output-sync --no-print-directory kernels lint $(ISHNE)/.installed collect
	HOLTER_ISHNE_PYTHON=$(abspath $(ISHNE))/bin/python $(BIN)/pytest --numprocesses 3 --dist worksteal

# Compiled before the tests, so that the workers neither repeat that nor race for the cache.
kernels: $(PINNED)
	$(BIN)/python -m holter.jit

# After a change to which kernels the commands call, or with what types.
variants: $(PINNED)
	$(BIN)/python -m tests.jit.variants holter/jit/variants.txt > /dev/null

# Leaves the bytecode of the tests and of all that they import, which each worker would otherwise compile.
collect: cpu-torch
	$(BIN)/pytest --collect-only > /dev/null || true  # the real run says what is wrong

test-vm: $(PINNED)
	@sh tests/vm/system-packages
	$(BIN)/pytest --exitfirst --verbose tests/vm/scenario.py

test-arm: $(PINNED) build/arm/.installed
	@PYTHON='$(PYTHON)' sh .ci/system-packages arm
	$(BIN)/pytest --exitfirst --verbose tests/arm/comparison.py

build/arm/.installed: tests/arm/setup pyproject.toml tests/constraints/main.txt | $(PINNED)
	$(call pins,main) PYTHON=$(abspath $(BIN))/python sh tests/arm/setup $(@D)
	touch $@

# Later releases of Playwright ask Firefox for a command that its extended-support release lacks.
FIREFOX ?= firefox-esr
test-firefox: $(PINNED)
	@command -v $(FIREFOX) > /dev/null || { echo "install firefox-esr, or give FIREFOX=program" >&2; exit 1; }
	test -d build/firefox || $(BIN)/$(PIP_INSTALL) --target build/firefox playwright==1.60.0
	PYTHONPATH=build/firefox HOLTER_BROWSER=$(FIREFOX) $(BIN)/pytest tests/review/browser/test_main_path.py

# make weights DATA=folder [OUTPUT=folder] [OPTIONS='--seed 1']. Without OUTPUT it replaces the package's own.
weights: $(if $(DATA),$(PINNED))
	$(if $(DATA),,$(error name the folder of PhysioNet's databases: make weights DATA=folder))
	$(call pins,main) $(BIN)/$(PIP_INSTALL) '$(TORCH)'
	$(BIN)/python -m training "$(DATA)" $(if $(OUTPUT),--output "$(OUTPUT)") $(OPTIONS)

# PyTorch's usual build for Linux brings gigabytes of CUDA, so the tests take the CPU build or go without.
cpu-torch: $(PINNED)
	@$(BIN)/python -c 'import importlib.util as u; exit(not u.find_spec("torch"))' \
	|| $(call pins,main) $(BIN)/$(PIP_INSTALL) --retries 1 '$(TORCH)+cpu' 2> $(VENV)/cpu-torch.log \
	|| echo "pip could not install $(TORCH)+cpu (see $(VENV)/cpu-torch.log), so PyTorch's tests are skipped."

install: system-packages
install uninstall:
	@PYTHON='$(PYTHON)' PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' sh systemd/setup $@

lint: $(PINNED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(INSTALLED): $(BUILD_INPUTS) | system-packages
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/$(PIP_INSTALL) --editable '.[test,formats]'
	$(BIN)/python -m compileall -q holter
	touch $@

$(PINNED): $(BUILD_INPUTS) tests/constraints/main.txt | system-packages
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(call pins,main) $(BIN)/$(PIP_INSTALL) --editable '.[test,formats]'
	@# The tests read the simulated BITalino with its maker's package, but not over Bluetooth.
	$(call pins,main) $(BIN)/$(PIP_INSTALL) --no-deps bitalino==1.2.6
	touch $(INSTALLED) $@

# The tests read ISHNE exports back with this library, which needs an older NumPy.
$(ISHNE)/.installed: tests/constraints/ishne.txt | $(PINNED)
	$(PYTHON) -m venv $(ISHNE)
	$(call pins,ishne) $(ISHNE)/bin/$(PIP_INSTALL) ishneholterlib 'numpy<2.3' 'setuptools>=70.1'
	touch $@

# Run it on the oldest Python that Holter supports, and then `make test`.
constraints:
	rm -rf build/newest
	$(MAKE) VENV=build/newest PINS=no build/newest/ishne/.installed cpu-torch
	build/newest/bin/python tests/constraints/freeze.py tests/constraints/main.txt
	build/newest/ishne/bin/python tests/constraints/freeze.py tests/constraints/ishne.txt
	rm -r build/newest

system-packages:
	@PYTHON='$(PYTHON)' sh .ci/system-packages

clean:
	rm -rf .venv build dist *.egg-info .*_cache .hypothesis
	find holter tests -name __pycache__ -prune -exec rm -r {} + -o -name '*.so' -exec rm {} +
