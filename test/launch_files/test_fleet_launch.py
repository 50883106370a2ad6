import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

from support import launched, outcomes  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    csv = launched.scratch_folder() / "run.csv"
    return launched.including(
        "fleet.launch.py", scenario="five_integrators", duration=10, csv=csv
    ), {"csv": csv}


class TestWhileRunning(unittest.TestCase):
    def test_it_ends_by_itself(self, proc_output):
        launched.wait_for_the_end(proc_output)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exited_cleanly(self, proc_info):
        launched.assert_clean_exits(proc_info, 7)

    def test_the_fleet_followed_theory(self, csv):
        outcomes.assert_follows_theory(csv, outcomes.paper_bumpless, rate=50, duration=10)
