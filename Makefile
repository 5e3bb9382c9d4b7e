PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
PYTEST := $(BIN)/pytest -q --numprocesses 2 --dist loadfile --no-loadscope-reorder
DATA ?= ../shared/data

.PHONY: install demo test test-system test-lowest test-newest test-image test-slurm soak lint docs site bench bench-decisions bench-search bench-skill bench-reliability bench-sizes bench-mutation bench-hindcasts bench-networks bench-papers bench-reading

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[borders,cluster,server,dev]'
	touch $@

.venv-peers: benchmarks/peers.txt
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet --requirement $<
	touch $@

demo: $(INSTALLED)
	@PATH="$(abspath $(BIN)):$$PATH" precip-tune tune --example
	@echo "To put precip-tune on your PATH: source $(BIN)/activate"

test: $(INSTALLED)
	$(PYTEST)

test-system: $(INSTALLED)
	$(PYTEST) -m 'slow or services or browser or install' -k 'not newest_versions'

test-lowest test-newest: test-%: $(INSTALLED)
	$(BIN)/pytest -q -m install tests/install/test_versions.py -k $*

test-image test-slurm: test-%: $(INSTALLED)
	$(BIN)/pytest -q -m $*

soak: $(INSTALLED)
	$(BIN)/pytest -q -m soak

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	printf '%s\n' linux darwin win32 | xargs -P 3 -I {} $(BIN)/mypy --platform {} --cache-dir .mypy_cache/{}
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/python -m scripts.reference

site: $(INSTALLED)
	$(BIN)/mkdocs build --strict --quiet

bench: $(INSTALLED) .venv-peers
	$(BIN)/python -m benchmarks.speed --data $(DATA) $(ARGS)

bench-search: $(INSTALLED)
	$(BIN)/python -m benchmarks.search $(ARGS)

bench-skill: $(INSTALLED) .venv-peers
	$(BIN)/python -m benchmarks.skill --data $(DATA) $(ARGS)

bench-reliability: $(INSTALLED)
	$(BIN)/python -m benchmarks.reliability --data $(DATA) $(ARGS)

bench-decisions: $(INSTALLED)
	$(BIN)/python -m benchmarks.decisions --data $(DATA)

bench-sizes: $(INSTALLED)
	$(BIN)/python -m benchmarks.sizes $(ARGS)

bench-mutation: $(INSTALLED)
	$(BIN)/python -m benchmarks.mutation $(ARGS)

bench-hindcasts: $(INSTALLED)
	$(BIN)/python -m benchmarks.hindcasts --data $(DATA) $(ARGS)

bench-networks: $(INSTALLED) .venv-peers
	$(BIN)/python -m benchmarks.networks --data $(DATA) $(ARGS)

bench-papers: $(INSTALLED)
	$(BIN)/python -m benchmarks.papers --data $(DATA)

bench-reading: $(INSTALLED)
	$(BIN)/python -m benchmarks.reading
