PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PACKAGES := c_kernels recordings train export runtime firmware_sim cli
HOST_C := $(wildcard c_kernels/device/*.c c_kernels/host/*.c)
NATIVE := $(wildcard c_kernels/device/* c_kernels/host/* firmware_sim/firmware/*) \
          c_kernels/build.py firmware_sim/build.py firmware_sim/boards.py
WARNINGS := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror

.PHONY: setup demo test fuzz lint clean

setup: .venv/built

.venv/installed: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/built

# The binding and both firmware images, again whenever their sources change.
.venv/built: .venv/installed $(NATIVE)
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

demo: setup
	$(BIN)/vitalbit demo -o out/demo $(if $(DATA),--data '$(DATA)')

test: lint
	$(BIN)/pytest --numprocesses auto --dist loadgroup

fuzz: setup
	VITALBIT_FUZZ_SECONDS=600 $(BIN)/pytest --numprocesses 2 -rP tests/fuzz

# mypy needs the folders to sit under their package's name.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/typed && ln -sfn ../.. .venv/typed/vitalbit
	cd .venv/typed && ../bin/mypy --config-file ../../pyproject.toml $(PACKAGES:%=vitalbit/%)
	$(CC) $(WARNINGS) -fsyntax-only -Ic_kernels/device $(HOST_C)

clean:
	rm -rf .venv build dist out *.egg-info c_kernels/*.so firmware_sim/images
