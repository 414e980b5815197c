# Each target works alone on a fresh clone. `make run ARGS="--port 9000"` passes options on.
PYTHON ?= python3
BIN := .venv/bin
LOCK := requirements.lock
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: run install test test-services test-wheel test-floors lint lock

run: .venv/.installed-to-run
	$(BIN)/holter serve $(ARGS)

install: .venv/.installed-to-develop

test: install
	$(PYTEST) $(ARGS)

# The server's tests again, on PostgreSQL, Redis and SeaweedFS. They must be installed; none need
# be running.
test-services: install
	HOLTER_TEST_SERVICES=1 $(PYTEST) --no-loadscope-reorder tests/workers/test_faults.py \
		tests/releases tests/test_compose.py tests/holter/live/test_races.py \
		$(addprefix tests/holter/,api audit storage studies webhooks) \
		$(addprefix tests/holter/operations/test_,backups.py connections.py environment.py) \
		$(addprefix tests/holter/hl7/test_,orders.py patients.py results.py) \
		$(addprefix tests/holter/review/test_,editing.py signing.py two_users.py worklist.py) $(ARGS)

test-wheel: install
	$(BIN)/python -m tests.install_check wheel

test-floors: install
	$(BIN)/python -m tests.install_check floors

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	NPM_CONFIG_UPDATE_NOTIFIER=false NPM_CONFIG_AUDIT=false npx --yes --package typescript@5.9.3 \
		tsc --noEmit --allowJs --checkJs --noUnusedLocals --skipLibCheck --target es2023 \
		--module es2022 --moduleDetection force holter/static/*/*.js

# Keeps each pin that pyproject.toml still allows. `make lock ARGS=--upgrade` takes the newest.
lock:
	$(BIN)/uv pip compile --quiet pyproject.toml --extra postgres --universal --python-version 3.11 \
		--fork-strategy fewest --no-annotate --custom-compile-command "make lock" \
		--output-file $(LOCK) $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || \
		{ echo "Holter needs Python 3.11 to 3.14. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed-to-run: pyproject.toml $(LOCK) | $(BIN)/pip
	$(BIN)/pip install --constraint $(LOCK) --editable .
	$(BIN)/python -m compileall -q analysis holter workers
	touch $@

.venv/.installed-to-develop: pyproject.toml $(LOCK) | $(BIN)/pip
	$(BIN)/pip install --constraint $(LOCK) --editable ".[dev]"
	$(BIN)/python -m compileall -q analysis holter workers
	touch $@ .venv/.installed-to-run
