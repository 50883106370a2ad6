import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

from support import launched  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    return launched.including("robot.launch.py", scenario="rendezvous", name="tb3")


class TestWhileRunning(unittest.TestCase):
    def test_with_no_robot_the_agent_says_what_it_waits_for(self, proc_output):
        proc_output.assertWaitFor("tb3 waits: no pose has arrived", timeout=200)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_agent_and_the_watchdog_exited_cleanly(self, proc_info):
        launched.assert_clean_exits(proc_info, 2)
        assert sorted(name.split("-")[0] for name in proc_info.process_names()) == [
            "agent_tb3",
            "watchdog_tb3",
        ]
