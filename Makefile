# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
COMMITS ?= HEAD
RANGE ?= $(addsuffix ^!,$(COMMITS))
CASES ?= 100000
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check
PINS := constraints.txt

# An environment that uv made has no pip.
ifeq ($(wildcard $(BIN)/python $(BIN)/pip),$(BIN)/python)
PIP := uv pip install --python $(BIN)/python
ifeq ($(shell command -v uv 2>/dev/null),)
$(error $(VENV) has no pip, and uv is not on the PATH. Add either, or delete $(VENV) for make to build its own)
endif
endif
INSTALL := $(PIP) --quiet --constraint constraints.txt

# A copied environment still runs the code of the checkout in which it was made.
OWNER := $(shell for link in $(VENV)/lib/*/site-packages/*nufft_cos.pth; do [ ! -f "$$link" ] || [ "$$(cat "$$link")" -ef . ] || cat "$$link"; done)
ifneq ($(OWNER),)
$(error $(VENV) runs the code in $(OWNER), and not this checkout's. Delete $(VENV), and make will build a new one)
endif

# ONLY goes to the scripts as it was typed, whatever quotes or dollars it holds.
unexport ONLY
ONLY_FLAG = --only '$(subst ','\'',$(value ONLY))'

.PHONY: reproduce test test-plain hunt backends peers methods speed notebooks lab lint regress bisect history site
.NOTPARALLEL:
.SECONDARY:

# make ends with status 2 whatever failed, except under --question, where it passes on the 1 that stands for a loss.
# It then runs only the lines that start with +. Those would also run under -n, which is therefore left alone.
ifneq ($(MAKECMDGOALS),)
ifeq ($(filter-out regress bisect,$(MAKECMDGOALS))$(findstring n,$(firstword -$(MAKEFLAGS))),)
# Version 3, which macOS has, would then end with 1 whenever it has run a command.
MAKEFLAGS += $(if $(filter 3.%,$(MAKE_VERSION)),,--question)
unexport MAKEFLAGS
ALWAYS := +
# These two install a changed pin under .asv/, so that trying one leaves .venv as it was.
PINS :=
endif
endif

ifeq ($(OS),Windows_NT)
ifneq ($(filter regress bisect history,$(MAKECMDGOALS)),)
$(error Commits are timed only on Linux or macOS, as the limits on a loss may not hold on Windows. Use WSL)
endif
endif

reproduce: $(VENV)/with-core
	$(BIN)/paper-repro run

test: $(VENV)/with-test
	$(BIN)/python -m pytest -q -n 2

test-plain: $(VENV)/with-test
	NUMBA_DISABLE_JIT=1 $(BIN)/python -m pytest -q -n 2 tests/engine/cos tests/engine/models tests/engine/backends tests/engine/native --cov --cov-fail-under=95

hunt: $(VENV)/with-test
	$(BIN)/python tests/hunt.py $(CASES)

backends: $(VENV)/with-ducc
	$(BIN)/paper-repro backends

# One at a time, so that a peer which cannot be installed here does not keep the others out.
peers: $(VENV)/with-core
	@for peer in QuantLib 'pyfeng statsmodels' fourier-option-pricer; do \
		$(INSTALL) $$peer >/dev/null 2>&1 || echo "Could not install $${peer%% *}. To see why: $(INSTALL) $$peer" >&2; \
	done
	$(BIN)/paper-repro peers

methods: $(VENV)/with-core
	$(BIN)/paper-repro methods

speed: $(VENV)/with-ducc
	$(BIN)/python scripts/speed.py

notebooks: $(VENV)/with-notebooks $(VENV)/with-ducc
	$(BIN)/python scripts/notebooks.py $(if $(QUICK),--quick)

lab: $(VENV)/with-lab $(VENV)/with-ducc
	$(BIN)/jupyter lab notebooks

lint: $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

regress: $(VENV)/with-bench $(VENV)/with-ducc
	$(ALWAYS)$(BIN)/python scripts/regress.py $(if $(BASE),'$(BASE)') $(if $(filter-out 0,$(WORKTREE)),--worktree) \
		$(ONLY_FLAG) $(if $(SUMMARY),--summary '$(SUMMARY)')

# RANGE's default is for `history`, so it is passed on only if the user set it.
bisect: $(VENV)/with-bench $(VENV)/with-ducc
	$(ALWAYS)$(BIN)/python scripts/first_loss.py '$(if $(filter-out file,$(origin RANGE)),$(RANGE))' $(ONLY_FLAG)

history: $(VENV)/with-bench $(VENV)/with-ducc
	$(BIN)/python scripts/history.py $(foreach range,$(RANGE),'$(range)') $(ONLY_FLAG) \
		$(if $(AGAIN),--again) $(if $(PREPARE),--prepare) $(if $(SERIES),--series '$(SERIES)')

site: $(VENV)/with-bench
	$(BIN)/python scripts/history_page.py
	HISTORY_ALONE=1 $(BIN)/asv publish
	@echo "To browse it: $(BIN)/asv preview"

$(BIN)/python:
	$(ALWAYS)@[ ! -e $(VENV)/pyvenv.cfg ] || { echo '$(VENV) has lost its Python. Delete it, and make will build a new one.' >&2; exit 2; }
	$(ALWAYS)@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed: make PYTHON=python3.11")' || exit 2
	$(ALWAYS)$(PYTHON) -m venv $(VENV) || exit 2

$(VENV)/with-%: pyproject.toml $(PINS) | $(BIN)/python
	$(ALWAYS)$(INSTALL) --editable '.$(if $(filter core,$*),,[$*])' || exit 2
	$(ALWAYS)@touch $@
