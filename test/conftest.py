import gc
import os
import shutil
import signal

# Two workers' BLAS threads would only fight each other and the nodes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from support import browsers, gazebo, retries
from support import lab as labs

# Seeded and quick. HYPOTHESIS_PROFILE=thorough searches further.
_patient = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **_patient)
settings.register_profile("thorough", max_examples=3000, **_patient)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# A shell starts a background job with SIGINT ignored, which the tests' processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Before any node can start, whatever the caller's environment says.
labs.confine_this_process()
gazebo.add_to_path()


def pytest_configure(config):
    config.pluginmanager.register(retries)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Add the markers that follow from others, before `-m` selects by them."""
    for item in items:
        if item.get_closest_marker("gazebo"):
            item.add_marker(pytest.mark.ros)
            reason = "Gazebo is not installed; `make test-gazebo` installs it"
            item.add_marker(pytest.mark.skipif(not shutil.which("gz"), reason=reason))
        if item.get_closest_marker("ros"):
            item.add_marker(pytest.mark.real_time)
        if _is_live(item) and not item.get_closest_marker("smoke"):
            item.add_marker(pytest.mark.slow)


def _is_live(item):
    """Return whether a test starts ROS nodes or a browser."""
    starts_nodes = item.get_closest_marker("ros") or item.get_closest_marker("launch_test")
    return bool(starts_nodes) or "browser" in getattr(item, "fixturenames", ())


@pytest.fixture
def lab(tmp_path):
    """A ROS domain of this test's own, a node on it, and the processes that it starts."""
    pytest.importorskip("rclpy", reason="rclpy is not installed; see the extra [ros]")
    # This process plays the drivers and the clock. A full collection of the messages that it has
    # heard silences them for over a second, and the robots then rightly stop.
    gc.disable()
    try:
        with labs.Lab(tmp_path) as made:
            yield made
    finally:
        gc.enable()


@pytest.fixture
def browser():
    """Headless Chromium."""
    pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    if not all(browsers.programs()):
        pytest.skip("Chromium and chromedriver are not installed")
    with browsers.chromium() as made:
        yield made


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in a scratch folder, and returns its path."""

    def to_file(content, name="fleet.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return to_file


@pytest.fixture
def agreement(capsys):
    """Runs the command in this process, and returns its status, output and error output."""
    from agreement_2dof.cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
