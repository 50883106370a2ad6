import os
import signal
import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

from support import launched  # noqa: E402
from support.lab import Processes  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    scenario = launched.scratch_folder() / "fleet.yaml"
    scenario.write_text("{agents: 2, rate: 20}")
    return launched.including("fleet.launch.py", scenario=scenario), {"scenario": scenario}


class TestWhileRunning(unittest.TestCase):
    def test_the_fleet_outlives_a_sigterm_to_its_coordinator(
        self, proc_info, proc_output, scenario
    ):
        proc_output.assertWaitFor("s: started", timeout=200)
        os.kill(proc_info["coordinator"].pid, signal.SIGTERM)
        proc_info.assertWaitForShutdown("coordinator", timeout=200)
        with Processes(scenario.parent) as processes:
            processes.agreement("run", scenario, "--only", "coordinator")
            processes.wait(lambda: "took over the running fleet" in processes.log)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exited_cleanly(self, proc_info):
        launched.assert_clean_exits(proc_info, 4)
