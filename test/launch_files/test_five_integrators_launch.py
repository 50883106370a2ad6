import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

from support import launched, outcomes  # noqa: E402


@pytest.mark.launch_test
@launch_testing.parametrize(
    "example, protocol, value", [("pi", "2dof", -0.003407), ("nominal", "classic", 1.0)]
)
def generate_test_description(example, protocol, value):
    csv = launched.scratch_folder() / "run.csv"
    arguments = {"example": example, "protocol": protocol, "duration": 4, "csv": csv}
    return launched.including("five_integrators.launch.py", **arguments), {"csv": csv}


class TestWhileRunning(unittest.TestCase):
    def test_it_ends_by_itself(self, proc_output):
        launched.wait_for_the_end(proc_output)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exited_cleanly(self, proc_info):
        launched.assert_clean_exits(proc_info, 7)

    def test_the_fleet_agreed_on_the_papers_value(self, csv, value):
        outcomes.assert_agreed_on(csv, value)
