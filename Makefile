# Each target sets up what it needs: make run, make test.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
READY := .venv/ready
DEV := .venv/ready-dev
OLD_TFLITE := .venv-tflite/ready
OLD_ONNX := .venv-onnx/ready
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/prs-edge

.PHONY: run test test-long lint bench docs models check-dsp check-online check-install

run: $(READY)
	$(BIN)/prs-edge run --out out

test: $(DEV) $(OLD_TFLITE) $(OLD_ONNX)
	$(PYTEST) -m "not long and not dsp"

test-long: $(DEV)
	$(PYTEST) -m long

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(DEV)
	$(BIN)/pytest benchmarks

docs: $(READY)
	$(BIN)/python -m tools.reference

# The records of digests are not in git, so after a pull they would call the models edited.
models: $(READY)
	rm -f firmware_models/*/.prs-edge.json
	$(BIN)/prs-edge train --out firmware_models/default
	$(BIN)/prs-edge train --preset paper --out firmware_models/paper
	$(BIN)/prs-edge train --doppler 10:120 --pilot-snr 20:40 --out firmware_models/adaptive
	$(BIN)/prs-edge train --layers online --out firmware_models/online
	$(BIN)/prs-edge train --layers online,lstm:25,lstm:25 --steps 30000 --out firmware_models/robust
	cp firmware_models/robust/model.safetensors prs_edge/ready_made/robust/
	for name in default paper adaptive online robust; do \
		$(BIN)/prs-edge export firmware_models/$$name || exit; done

check-dsp: $(DEV)
	tools/dsp/build-as.sh $(CACHE)/as-c6x
	tools/dsp/build-gcc.sh $(CACHE)/gcc-c6x
	$(BIN)/python -m tools.dsp
	$(BIN)/pytest -m dsp

check-online: $(READY)
	$(BIN)/python -m tools.online

check-install:
	tools/check-install.sh python3.11 python3.13

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

$(DEV): $(READY)
	$(BIN)/pip install --constraint constraints.txt --editable ".[dev]"
	touch $@

# tflite-runtime ends at Python 3.11 and NumPy 1. Where it cannot be had, its tests skip.
$(OLD_TFLITE):
	-python3.11 -m venv .venv-tflite && \
		.venv-tflite/bin/pip install tflite-runtime==2.14.0 numpy==1.26.4 scipy==1.13.1 \
			typing-extensions && touch $@

# The oldest ONNX Runtime that the float files are tested in. It needs NumPy 1 too.
$(OLD_ONNX):
	-python3.11 -m venv .venv-onnx && \
		.venv-onnx/bin/pip install onnxruntime==1.17.3 numpy==1.26.4 && touch $@
