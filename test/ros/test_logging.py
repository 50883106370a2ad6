"""A node's first line in the log holds up no tick."""

import re
import sys

import pytest

_COUNT_CALLS = """
import cProfile, pstats, rclpy
from agreement_2dof.fleet.messages import LogLine
from agreement_2dof.ros.transport.ticking import TickingNode

rclpy.init()
node = TickingNode("talker")
for _ in range(2):
    with cProfile.Profile() as profile:
        node.write_log([LogLine("warning", "blocked")])
    print(pstats.Stats(profile).total_calls, "calls", flush=True)
rclpy.shutdown()
"""


@pytest.mark.ros
def test_the_first_line_takes_about_as_many_calls_as_the_second(lab):
    assert lab.status_of(lab.start(sys.executable, "-c", _COUNT_CALLS)) == 0
    first, second = map(int, re.findall(r"(\d+) calls", lab.log))
    assert first < 5 * second
