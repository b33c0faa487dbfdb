PYTHON ?= python3
ENVIRONMENT ?= environment.yml
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SNAKEMAKE := bash scripts/progress.sh $(BIN)/snakemake --cores all
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all setup quick report docs test test-campaigns test-processes test-pipeline test-manual test-release lint lint-actions conda conda-lock bench baselines

all: setup ## rebuild every table and figure, and check the claims
	@$(SNAKEMAKE)
	@cat results/verdict.txt

setup: .venv/pipeline ## create .venv
	@bash scripts/gmsh_libraries.sh $(BIN)/python

quick: setup ## the same on small budgets, into results/figures
	@$(SNAKEMAKE) --configfile config/quick.yaml
	@cat results/verdict.txt

report: all ## report.html
	$(BIN)/snakemake --report report.html

docs: .venv/docs ## the manual, as site/index.html
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir site/.doctrees docs site

test: setup .venv/dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -q -m "not (pipeline or campaign or processes or manual or release)"

test-campaigns: setup .venv/dev ## the case files, and a slice of the random campaigns
	$(BIN)/pytest --numprocesses 2 -q -m campaign

test-processes: setup .venv/dev ## Gmsh on many scripts, and the command under signals
	$(BIN)/pytest --numprocesses 2 -q -m processes

test-pipeline: setup .venv/dev ## the tests that run Snakemake or the paper's experiments
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder -q -m pipeline

test-manual: setup .venv/dev .venv/docs ## the manual's snippets, commands, links and schema
	$(BIN)/pytest --numprocesses 2 -q -m manual tests/manual

test-release: setup .venv/dev ## install the last commit in each way that the manual gives
	$(BIN)/pytest -q -m release tests/manual

lint: .venv/dev .venv/docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=. $(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

lint-actions: ## check the GitHub Actions file
	@bash scripts/conda.sh lint-actions

conda: ## create .conda/ from ENVIRONMENT, and check the quick pipeline in it
	@bash scripts/conda.sh check $(ENVIRONMENT)

conda-lock: ## renew environment.lock.yml
	@bash scripts/conda.sh check environment.yml
	@bash scripts/conda.sh lock environment.lock.yml

bench: setup .venv/bench ## renew benchmarks/results.json, and the pages that are made from it
	$(BIN)/python -m benchmarks

baselines: setup ## renew tests/baselines from a quick run
	$(SNAKEMAKE) --configfile config/quick.yaml --directory results/baselines
	rm -rf tests/baselines && mkdir -p tests/baselines/histories
	cp results/baselines/results/reference_values.csv tests/baselines
	for file in results/baselines/results/*/history.csv; do \
		cp "$$file" "tests/baselines/histories/$$(basename "$$(dirname "$$file")").csv"; \
	done

.venv/pipeline: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "golsfem needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --requirement requirements.txt --editable .
	touch $@

.venv/%: requirements-%.txt .venv/pipeline
	$(INSTALL) --constraint requirements.txt --requirement $<
	touch $@
