# In a folder that a VM shares with its host, .venv is the host's.
SHARED_BY_HOST := $(filter 9p drvfs fuse.sshfs vboxsf virtiofs,$(shell findmnt -no FSTYPE -T . 2>/dev/null))
VENV := $(if $(SHARED_BY_HOST),$(HOME)/.cache/swaplab/venv-$(firstword $(shell pwd | cksum)),.venv)
BIN := $(VENV)/bin
VENV_WILL_DO := $(shell vagrant/python.sh $(BIN)/python 2>/dev/null && echo yes)
PYTHON ?= $(if $(VENV_WILL_DO),$(BIN)/python,python3)
# The quotes allow spaces, but keep the shell from expanding a tilde.
CHECK_PYTHON := vagrant/python.sh "$(patsubst ~/%,$$HOME/%,$(PYTHON))"
PIP_INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# pip compiles nothing, so imports must. Images often forbid it, and each start then takes seconds.
unexport PYTHONDONTWRITEBYTECODE
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
# Root must not leave files in the checkout that its owner cannot remove.
AS_ROOT := $(SUDO) $(if $(SUDO),env PYTHONDONTWRITEBYTECODE=1 CI=$(CI))
NO_CACHES := -p no:cacheprovider -p no:hypothesispytest
PYTEST_AS_ROOT := $(AS_ROOT) $(BIN)/pytest $(NO_CACHES)
# pytest exits with 5 if it has no test to run.
CHOSEN := $(if $(ONLY),-k "$(ONLY)" || [ $$? = 5 ])
# coverage.py would double the time of the tests.
WITH_COVERAGE := $(BIN)/python -m slipcover --source topologies,controller,experiments --missing-width 40
RELEASE := bookworm
VM := build/vm/$(RELEASE)
BUILD_AS_ROOT := $(if $(SUDO),sudo -E) env PIP=$(BIN)/pip
FOR_A_GUEST := debian-archive-keyring e2fsprogs mmdebstrap qemu-system-x86
FOR_A_BOX := genisoimage qemu-utils vagrant vagrant-libvirt
# Compiling all that pip installs takes a minute. Importing these compiles what root will need.
USED_BY_A_RUN := swaplab.experiments.cli.main, swaplab.experiments.sandboxed.trials, \
	swaplab.experiments.scenarios.variants, swaplab.experiments.report.html, \
	swaplab.experiments.report.terminal, swaplab.controller.app.launcher

.PHONY: run test test-offline test-compiled test-emulated browser latex guest test-slow test-hosts \
	vm test-vm test-kernel test-routes bench bench-vm lint lint-vm setup python system ryu

run: setup  ## Fail every link and node of Abilene and print what the packets got
	$(AS_ROOT) $(BIN)/swaplab run abilene --fail all

test: setup guest  ## Every check, emulation included; ONLY picks tests by name
	@$(MAKE) --no-print-directory test-offline
	@$(MAKE) --no-print-directory --jobs=2 --output-sync test-emulated test-compiled lint
	$(PYTEST_AS_ROOT) -m "alone and not slow" $(CHOSEN)

test-offline: setup browser latex
	$(WITH_COVERAGE) -m pytest -n 2 --dist loadfile -m "not emulation and not compiled and not slow and not hosts" $(CHOSEN)
	@echo "That coverage is of the offline tests. It leaves out what only emulations and child processes run."

# Numba cannot compile code that counts its lines, so these tests run apart from the others.
# They take the processor time that the emulations leave.
test-compiled: setup
	nice -n 19 $(BIN)/pytest -m "compiled and not slow" $(CHOSEN)

test-emulated: setup browser guest
	$(PYTEST_AS_ROOT) -n 2 -m "emulation and not alone and not slow" $(CHOSEN)

browser: system
	@.ci/browser.sh

latex: system
	@kpsewhich booktabs.sty ecrm1000.tfm >/dev/null 2>&1 || \
		vagrant/provision.sh texlive-latex-recommended texlive-fonts-recommended

guest: system
	@tests/vm/guest.sh --install

test-slow: setup guest  ## What is too slow for CI
	$(PYTEST_AS_ROOT) -m slow

test-hosts: setup  ## The commands on Windows' Python under Wine, and Vagrant's making of a box
	@vagrant/provision.sh binutils-mingw-w64-x86-64 wine wine64 $(FOR_A_BOX)
	$(BIN)/python -m tests.hosts.windows
	$(BIN)/pytest -n 2 --dist load -m hosts $(CHOSEN)

vm: setup
	@vagrant/provision.sh $(FOR_A_GUEST)
	$(BUILD_AS_ROOT) tests/vm/build.sh $(VM) $(RELEASE)

test-vm: python  ## Both of the following, one after the other
	@$(MAKE) --no-print-directory test-kernel
	@$(MAKE) --no-print-directory test-routes

test-kernel: vm  ## Provision a clean Debian guest, and test the kernel datapath in it under QEMU
	$(SUDO) tests/vm/boot.sh $(VM) pytest -vs --color=no -k "'$(or $(ONLY),core)'" \
		tests/vm/kernel_checks.py tests/experiments/testbed/test_wires.py

test-routes: setup  ## Follow the manual to a VM: with Vagrant under libvirt, and with cloud-init
	@vagrant/provision.sh $(FOR_A_GUEST) $(FOR_A_BOX) apt-utils dnsmasq-base fdisk grub-common \
		grub-pc-bin libvirt-clients libvirt-daemon-system openssl \
		$$(apt-cache show virtiofsd >/dev/null 2>&1 && echo virtiofsd)
	$(BUILD_AS_ROOT) tests/vm/image.sh build/vm/image
	$(AS_ROOT) tests/vm/isolated.sh build/vm/image \
		$(BIN)/pytest $(NO_CACHES) -xvs tests/vm/route_checks.py $(CHOSEN)

bench-vm: vm  ## Compare the two datapaths in that guest
	$(SUDO) tests/vm/boot.sh $(VM) tests.benchmarks.datapaths

bench: setup  ## The tables of docs/figures.md, or only those in PARTS; run nothing else meanwhile
	$(AS_ROOT) $(BIN)/python -m tests.benchmarks $(PARTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$(VENV)/src nice -n 19 $(BIN)/mypy -p swaplab.topologies -p swaplab.controller -p swaplab.experiments
	PYTHONPATH=$(VENV)/src $(BIN)/lint-imports

lint-vm: python  ## shellcheck and `vagrant validate`
	tests/vm/lint.sh

setup: $(VENV)/installed ryu

ryu: $(VENV)/ryu

# A machine that has no python3 yet gets it from `system`, and is checked after that.
python:
	@if [ "$(PYTHON)" != python3 ] || command -v python3 >/dev/null; then $(CHECK_PYTHON); fi

system: python
	@vagrant/provision.sh

# The links in its folder src show mypy and import-linter the folders under their installed names.
$(VENV)/installed: pyproject.toml constraints.txt $(if $(VENV_WILL_DO),,python) | system
	$(CHECK_PYTHON) $(VENV)
	$(PIP_INSTALL) -e ".[dev,sweep]"
	$(BIN)/python -P -c "import $(USED_BY_A_RUN)"
	mkdir -p $(VENV)/src/swaplab
	for part in topologies controller experiments; do ln -sfn "$$PWD/$$part" $(VENV)/src/swaplab/$$part; done
	touch $@

$(VENV)/ryu: $(VENV)/installed controller/app/ryu_hook.py
	$(BIN)/python -P controller/app/install_ryu.py --no-compile -c constraints.txt
	touch $@
