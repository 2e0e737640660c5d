PYTHON ?= python3
PREFIX ?= /usr/local
BIN := .venv/bin
INSTALLED := .venv/.installed
ISHNE := .venv/ishne
SCREENSHOT := recordings/demo.png

.PHONY: demo test test-vm lint install uninstall clean system-packages

demo: $(INSTALLED)
	mkdir -p $(dir $(SCREENSHOT))
	$(BIN)/holter --demo --time 60 --raw --analysis --screenshot $(SCREENSHOT)
	$(BIN)/holter report "$$(ls -d recordings/[0-9]*_[0-9]*/ | tail -n 1)"

# The kernels are compiled first, so that the workers neither repeat that nor race for the cache.
test: lint $(ISHNE)/.installed
	$(BIN)/python -m holter.cli.service.precompile > /dev/null
	HOLTER_ISHNE_PYTHON=$(abspath $(ISHNE))/bin/python $(BIN)/pytest --numprocesses 2

test-vm: $(INSTALLED)
	@sh tests/vm/system-packages
	$(BIN)/pytest --exitfirst --verbose tests/vm/scenario.py

install: system-packages
install uninstall:
	@PYTHON='$(PYTHON)' PREFIX='$(PREFIX)' DESTDIR='$(DESTDIR)' sh systemd/setup $@

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(INSTALLED): pyproject.toml $(wildcard setup.py native/*.c native/*.h native/*.py) | system-packages
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	@# The tests read the simulated BITalino with its maker's package, but not over Bluetooth.
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps bitalino==1.2.6
	touch $@

# The tests read ISHNE exports back with this library, which needs an older NumPy.
$(ISHNE)/.installed: | $(INSTALLED)
	$(PYTHON) -m venv $(ISHNE)
	$(ISHNE)/bin/pip install --quiet --disable-pip-version-check ishneholterlib 'numpy<2.3'
	touch $@

system-packages:
	@PYTHON='$(PYTHON)' sh .ci/system-packages

clean:
	rm -rf .venv build dist *.egg-info .*_cache .hypothesis
	find holter tests -name __pycache__ -prune -exec rm -r {} + -o -name '*.so' -exec rm {} +
