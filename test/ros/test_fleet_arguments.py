"""What `agreement fleet` makes of its arguments, and the coordinator of a goal's pose."""

import math
import re
import shlex
from pathlib import Path

import pytest
from scipy.spatial.transform import Rotation

from agreement_2dof.cli.fleet import _argument
from agreement_2dof.cli.main import _parser

PAIR = [[0, 0], [1.5, -2]]


@pytest.fixture(autouse=True)
def _files(write, monkeypatch):
    write("x;y\n0;0\n1,5;-2\n", "pair.csv")
    write("0,0\n1,1\n", "line")
    monkeypatch.chdir(write("x,y\n0,0\n1,one\n", "bad.csv").parent)


def parsed(line):
    return _parser().parse_args(["fleet", *shlex.split(line)])


@pytest.mark.parametrize(
    ("line", "argument"),
    [
        ("goal -1 -2.", [-1, -2]),
        ("goal --namespace a -.5 2 -1e-1 --json", [-0.5, 2, -0.1]),
        ("goal --clear", None),
        ("formation line --spacing 0.8", {"shape": "line", "spacing": 0.8}),
        ("formation pair.csv --scale 2", {"points": PAIR, "scale": 2}),
        ("formation '[[0,0],[1.5,-2]]'", {"points": PAIR}),
        ("formation '{file: pair.csv, scale: 3}'", {"points": PAIR, "scale": 3}),
        ('formation \'{"shape": "grid", "scale": 3}\' --scale 2', {"shape": "grid", "scale": 2}),
        ("set disturbance.a1 -1 2", {"disturbance.a1": ["-1", "2"]}),
        ("set edges '[a1-a2, a2-a3 0.5]'", {"edges": ["a1-a2", "a2-a3 0.5"]}),
        ("set absent ''", {"absent": ""}),
    ],
)
def test_what_is_sent(line, argument):
    assert _argument(parsed(line)) == argument


@pytest.mark.parametrize(
    "line", ["--namespace a --timeout 3 stop", "stop --timeout 3 --namespace a"]
)
def test_a_flag_may_stand_before_or_after_the_action(line):
    assert (parsed(line).namespace, parsed(line).timeout) == ("a", 3)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("goal 1", "give X Y"),
        ("goal 1 2 --clear", "--clear alone"),
        ("goal 1 nan", "finite"),
        ("formation cirle", "Did you mean 'circle'?"),
        ("formation none.csv", "none.csv: cannot be read"),
        ("formation bad.csv", "bad.csv:3"),
        ("formation '[[0,0],[1,0]'", "not valid YAML"),
        ("formation '[[0,0],[1]]'", "pairs of x and y"),
        ("formation '[[0,0],[1,inf]]'", "point 2: 'inf'"),
        ("formation '{shape: line, scal: 2}'", "Did you mean 'scale'?"),
        ("formation '{shape: line, scale: 0}'", "more than 0"),
        ("formation '{shape: line, file: pair.csv}'", "just one"),
        ("formation pair.csv --spacing 1", "only a named shape"),
        ("stop --namespace 'a b'", "no ROS namespace"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(line, cause, agreement):
    status, _, said = agreement("fleet", *shlex.split(line))
    assert (status, cause in said) == (2, True), said


def test_the_examples_of_the_reference_are_understood(write):
    write("0,0\n1,1\n", "arrow.csv")
    page = (Path(__file__).parents[2] / "docs" / "nodes.md").read_text(encoding="utf-8")
    lines = re.findall(r"^\$ agreement fleet (.*)", page, re.MULTILINE)
    assert lines
    for line in lines:
        _argument(parsed(line))


def test_a_goals_yaw_comes_from_any_quaternion_but_zero():
    messages = pytest.importorskip("geometry_msgs.msg", reason="rclpy is not installed")
    from agreement_2dof.ros.transport.conversions import goal_from_ros, numbers_to_ros

    def goal(quaternion):
        return goal_from_ros(numbers_to_ros((1, 2, 3, *quaternion), messages.PoseStamped()))

    tilted = Rotation.from_euler("ZYX", [-2.5, 0.2, 0.1]).as_quat()
    for length in (1, -3, 1e-200, 1e200):
        assert goal(length * tilted) == pytest.approx((1, 2, -2.5))
    assert goal([0, 0, 0, 0]) == (1, 2)
    assert all(math.isnan(goal([0, 0, bad, 1])[2]) for bad in (math.nan, math.inf))
