"""A simulated robot's agent notices a real driver by the tick on which it could first move it."""

from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.ros
SIMULATOR = SimpleNamespace(node_namespace="/", node_name="plant_simulator")
DRIVER = SimpleNamespace(node_namespace="/tb1", node_name="driver")


class Graph:
    """Stands in for the node, the pose source, the command publisher and the clock."""

    fleet_namespace = ""
    topic = "/tb1/pose"

    def __init__(self):
        self.publishers = {"/tb1/pose": [SIMULATOR], "/tb1/odom": []}
        self.subscriber_count = 1
        self.watchdog_count = self.queries = 0
        self.now = 0.0

    def monotonic(self):
        return self.now

    def matched_publishers(self):
        return len(self.publishers[self.topic])

    def count_publishers(self, topic):
        return len(self.get_publishers_info_by_topic(topic))

    def get_publishers_info_by_topic(self, topic):
        self.queries += 1
        return self.publishers[topic]


@pytest.fixture
def graph():
    return Graph()


@pytest.fixture
def guard(graph, monkeypatch):
    from agreement_2dof.ros.transport import simulation_guard

    monkeypatch.setattr(simulation_guard, "time", graph)
    guard = simulation_guard.SimulationGuard(graph, graph, "/tb1/odom", graph)
    assert guard.intruder() is None
    assert guard.confirmed
    graph.queries = 0
    return guard


def test_the_graph_is_not_searched_on_each_tick_while_only_the_simulator_is_connected(graph, guard):
    assert guard.intruder() is None
    assert graph.queries == 0


def test_gazebos_bridge_and_a_watchdog_are_no_reason_to_search_either(graph, guard):
    graph.publishers["/tb1/pose"] = [SimpleNamespace(node_namespace="/", node_name="gazebo_bridge")]
    graph.subscriber_count, graph.watchdog_count, guard.confirmed = 2, 1, False
    assert guard.intruder() is None
    graph.queries = 0
    assert (guard.intruder(), guard.confirmed, graph.queries) == (None, True, 0)


def test_a_second_publisher_of_the_pose_is_found_at_once(graph, guard):
    graph.publishers["/tb1/pose"].append(DRIVER)
    assert "something else publishes /tb1/pose" in guard.intruder()
    assert not guard.confirmed


def test_a_driver_that_commands_reach_is_found_at_once(graph, guard):
    graph.subscriber_count = 2
    assert guard.intruder() is None
    graph.publishers["/tb1/odom"].append(DRIVER)
    assert "something else publishes /tb1/odom" in guard.intruder()


def test_a_driver_that_commands_do_not_reach_is_found_within_a_quarter_second(graph, guard):
    graph.publishers["/tb1/odom"].append(DRIVER)
    graph.now += 0.25
    assert "something else publishes /tb1/odom" in guard.intruder()


def test_without_a_count_of_connected_publishers_each_tick_searches_the_graph(graph, guard):
    graph.matched_publishers = lambda: None
    graph.publishers["/tb1/pose"].append(DRIVER)
    assert "something else publishes /tb1/pose" in guard.intruder()
