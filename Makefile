# Each target installs what it needs into .venv, at the versions in constraints.txt.
PYTHON ?= python3
COMMITS ?= HEAD
RANGE ?= $(addsuffix ^!,$(COMMITS))
CASES ?= 100000
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
PINS := constraints.txt

.PHONY: reproduce test test-plain hunt backends peers methods speed notebooks lab lint regress bisect history site
.NOTPARALLEL:
.SECONDARY:

# make ends with status 2 whatever failed, except under --question, where it passes on the 1 that stands for a loss.
# It then runs only the lines that start with +. Those would also run under -n, which is therefore left alone.
ifneq ($(MAKECMDGOALS),)
ifeq ($(filter-out regress bisect,$(MAKECMDGOALS))$(findstring n,$(firstword -$(MAKEFLAGS))),)
MAKEFLAGS += --question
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
		--only '$(value ONLY)' $(if $(SUMMARY),--summary '$(SUMMARY)')

# RANGE's default is for `history`, so it is passed on only if the user set it.
bisect: $(VENV)/with-bench $(VENV)/with-ducc
	$(ALWAYS)$(BIN)/python scripts/first_loss.py '$(if $(filter-out file,$(origin RANGE)),$(RANGE))' --only '$(value ONLY)'

history: $(VENV)/with-bench $(VENV)/with-ducc
	$(BIN)/python scripts/history.py $(foreach range,$(RANGE),'$(range)') --only '$(value ONLY)' \
		$(if $(AGAIN),--again) $(if $(PREPARE),--prepare) $(if $(SERIES),--series '$(SERIES)')

site: $(VENV)/with-bench
	$(BIN)/python scripts/history_page.py
	$(BIN)/asv publish
	@echo "To browse it: $(BIN)/asv preview"

$(BIN)/pip:
	$(ALWAYS)@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Python 3.11 to 3.14 is needed: make PYTHON=python3.11")' || exit 2
	$(ALWAYS)$(PYTHON) -m venv $(VENV) || exit 2

$(VENV)/with-%: pyproject.toml $(PINS) | $(BIN)/pip
	$(ALWAYS)$(INSTALL) --editable '.$(if $(filter core,$*),,[$*])' || exit 2
	$(ALWAYS)@touch $@
