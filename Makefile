# Each target sets up what it needs in .venv. PYTHON chooses the interpreter.
PYTHON ?= python3
PYTHON_3_10 ?= python3.10
BIN := .venv/bin
INSTALL := -m pip install --quiet
# The ROS tests mostly wait, so two run at once.
PYTEST := pytest -n 2
HAS_ROS := $(BIN)/python -c "import rclpy" 2>/dev/null
DEMO := five_integrators --duration 30 --csv out/demo.csv --plot out/demo.png
NAV2_MAPS := $(foreach name,depot warehouse turtlebot3_world,"$(MAPS)/$(name).yaml")
JAZZY := ros-rclpy==7.1.6 $(patsubst %,ros-%==5.3.6,std-msgs std-srvs geometry-msgs nav-msgs sensor-msgs diagnostic-msgs visualization-msgs)
KILTED := ros-rclpy==9.1.2
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)
CONDA_CREATE = $(or $(CONDA),$(error Installing Gazebo needs micromamba, mamba or conda on the PATH)) \
	create --yes --quiet --override-channels --channel conda-forge --prefix "$(CURDIR)/$(@D)"
WITH_GAZEBO := PATH="$(CURDIR)/.gazebo/bin:$$PATH"

.PHONY: demo gazebo test test-slow test-gazebo test-all lint docs bench figures designs starts maps marches flaws faults soak bench-gazebo docs-gazebo test-gazebo-releases test-matrix test-jazzy test-kilted test-ubuntu-22.04 test-install clean

demo: .venv/.base
	@mkdir -p out
	@if $(HAS_ROS); then exec $(BIN)/agreement run $(DEMO) --watch --progress; else \
		echo "There is no rclpy for this machine, so the offline simulator runs instead."; \
		exec $(BIN)/agreement simulate $(DEMO); fi

# With GUI=1, Gazebo opens its window.
gazebo: .venv/.base .gazebo/.installed
	@mkdir -p out
	$(WITH_GAZEBO) exec $(BIN)/agreement run office --gazebo --watch --progress \
		--csv out/gazebo.csv --report out/gazebo.html $(if $(GUI),--gui)

# The quick tests, with a few live ones. `test-slow` and `test-gazebo` run all the others.
test: .venv/.test
	$(BIN)/python -m $(PYTEST) -m 'not slow'

test-slow: .venv/.test
	$(BIN)/python -m $(PYTEST) -m 'slow and not gazebo'

# One at a time, since a fleet in Gazebo takes more than one core.
test-gazebo: .venv/.test .gazebo/.installed
	$(WITH_GAZEBO) gz sim --versions
	$(WITH_GAZEBO) $(BIN)/python -m pytest -m gazebo

# The tests in Gazebo skip unless it is on the PATH, or `make gazebo` has installed it.
test-all: .venv/.test
	$(BIN)/python -m $(PYTEST) -m 'not gazebo'
	$(BIN)/python -m pytest -m gazebo

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.base
	$(BIN)/python docs/generate.py
	$(BIN)/python docs/comparison.py
	$(BIN)/agreement simulate rendezvous --duration 25 --plot docs/rendezvous.png
	$(BIN)/agreement simulate office --plot docs/office.png
	$(BIN)/agreement simulate march --plot docs/march.gif

docs-gazebo: .venv/.base .gazebo/.installed
	$(WITH_GAZEBO) $(BIN)/python docs/gazebo_animation.py

# With ONLY="name name", only those benchmarks. ONLY=--help lists the names.
bench: .venv/.dev .venv/.bench
	PYTHONPATH=test $(BIN)/python benchmarks/all.py $(ONLY)

figures: .venv/.base
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/figures.py

designs: .venv/.base
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/designs.py

# With NOISY=1, other seeds under pose noise.
starts: .venv/.base
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/random_starts.py $(if $(NOISY),100 2000 noisy)
	$(if $(NOISY),,PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/furnished_starts.py)

# MAPS names a folder with these Nav2 maps. `make bench` takes the warehouse from there too.
maps: .venv/.base
	$(if $(MAPS),,$(error Give MAPS=FOLDER, as docs/performance.md says))
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/furnished_starts.py 10 20000 $(NAV2_MAPS)

# With MAPS, also on those maps.
marches: .venv/.base
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/marches.py $(if $(MAPS),$(NAV2_MAPS))

flaws: .venv/.base
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/flaws.py

# 1,000 seeds, or with SEED=n that one and all that happens in it.
faults: .venv/.base
	PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/faults.py $(if $(SEED),1 $(SEED))

bench-gazebo: .venv/.base .gazebo/.installed
	$(WITH_GAZEBO) PYTHONPATH=test OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/in_gazebo.py

soak: .venv/.dev
	PYTHONPATH=test $(BIN)/python benchmarks/soak.py

test-matrix: test-jazzy test-kilted test-ubuntu-22.04 test-install test-gazebo-releases

# The generated world also has to work in Harmonic, which Jazzy uses, and in Humble's Fortress.
# Fortress needs a display, such as that of `xvfb-run make test-gazebo-releases`.
test-gazebo-releases: .venv/.test .gazebo-harmonic/.installed .gazebo-fortress/.installed
	$(BIN)/python -m pytest test/gazebo/test_releases.py

test-install:
	PYTHON=$(PYTHON) test/install.sh

test-jazzy: WHEELS := $(JAZZY)
test-kilted: WHEELS := $(KILTED)
test-jazzy test-kilted: test-%:
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python $(INSTALL) -e '.[ros,test]' $(WHEELS)
	.venv-$*/bin/python -m $(PYTEST) test/ros test/console test/report/test_bags.py

test-ubuntu-22.04:
	$(PYTHON_3_10) -m venv .venv-22.04
	@# PyYAML 5.4 has no wheel for 3.10, and does not build beside today's Cython.
	.venv-22.04/bin/python $(INSTALL) wheel
	.venv-22.04/bin/python $(INSTALL) --no-build-isolation pyyaml -c test/ubuntu-22.04.txt
	.venv-22.04/bin/python $(INSTALL) -r test/ubuntu-22.04.txt
	.venv-22.04/bin/python $(INSTALL) --no-deps -e .
	@# That stood in for rosdep and colcon. The README's command for python-control runs as typed.
	grep '^python3 -m pip install' README.md | \
		PATH="$(CURDIR)/.venv-22.04/bin:$$PATH" PYTHONUSERBASE="$(CURDIR)/.venv-22.04" sh -e
	.venv-22.04/bin/python -c "import control"
	.venv-22.04/bin/python -m pytest -m 'not ros'

clean:
	rm -rf .venv .venv-* .gazebo .gazebo-* out build *.egg-info

.venv/.base: setup.py
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv, which takes a minute the first time."
	$(BIN)/python $(INSTALL) -e .
	$(HAS_ROS) || $(BIN)/python $(INSTALL) -e '.[ros]' || echo "The ROS wheels could not be installed."
	touch $@

.gazebo/.installed: PACKAGES := gz-sim=10 gz-transport-python python=3.11
.gazebo-harmonic/.installed: PACKAGES := gz-sim8 gz-tools2
.gazebo-fortress/.installed: PACKAGES := libignition-gazebo6
.gazebo/.installed .gazebo-harmonic/.installed .gazebo-fortress/.installed:
	@echo "Installing Gazebo into $(@D), which takes a few minutes and 3 GB the first time."
	rm -rf $(@D)
	$(CONDA_CREATE) $(PACKAGES)
	touch $@

.venv/.test .venv/.dev .venv/.bench: .venv/.%: .venv/.base
	$(BIN)/python $(INSTALL) -e '.[$*]'
	touch $@
