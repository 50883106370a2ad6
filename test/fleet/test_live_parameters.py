"""A live parameter changes what it names, and nothing else."""

from dataclasses import replace

import pytest

from agreement_2dof import load_scenario, make_scenario
from agreement_2dof.fleet.coordinator.live_parameters import to_parameters, with_parameters

#: Everything that a parameter could disturb has a value that is not its default.
RICH = make_scenario(
    agents={"a1": {}, "a2": {}, "a3": {"leader": 4}},
    graph={"edges": [["a2", "a1", 0.1 + 0.2], ["a2", "a3"]]},
    noise={"intensity": 0.1, "at": 5},
    disturbances=[{"agent": "a1", "step": 1, "at": 2}, {"agent": "a2", "step": 3}],
    links={"loss": 0.1, "timeout": 3, "each": [{"edge": ["a1", "a2"], "delay": 1}]},
)


def state_of(scenario):
    return scenario.topology, scenario.injection


@pytest.mark.parametrize(
    "scenario",
    [RICH, *map(load_scenario, ["leader", "noise", "bad_network", "formation", "mimo"])],
)
def test_a_parameter_set_to_its_own_value_changes_nothing(scenario):
    state = state_of(scenario)
    for name, value in to_parameters(scenario, *state).items():
        assert with_parameters(scenario, {name: value}, *state) == state, name


def test_a_new_intensity_keeps_the_noises_onset():
    topology, noise = with_parameters(RICH, {"noise.intensity": 2}, *state_of(RICH))
    assert (topology, noise) == (RICH.topology, replace(RICH.injection, intensity=2))
    assert noise.at == 5


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("edges", ["a1-a3 2.0"]),
        ("absent", ["a2"]),
        ("links.delay", 0.3),
        ("links.loss", 0.5),
        ("links.each", ["a2-a3 0.0 0.0 1.0"]),
        ("links.each", ["a2-a3 0.0 0.0 0.0 0.25"]),
        ("disturbance.a2", [1.5]),
    ],
)
def test_one_parameter_changes_alone_and_can_be_set_back(name, value):
    before = to_parameters(RICH, *state_of(RICH))
    changed = with_parameters(RICH, {name: value}, *state_of(RICH))
    assert to_parameters(RICH, *changed) == before | {name: value}
    topology, noise = with_parameters(RICH, {name: before[name]}, *changed)
    of_the_scenario = tuple(each for each in noise.disturbances if not each.live)
    assert (topology, replace(noise, disturbances=of_the_scenario)) == state_of(RICH)


def test_a_link_that_gives_no_noise_has_the_usual_one_and_none_is_negative():
    values = {"links.noise": 2, "links.each": ["a1-a2 0.5 0 0", "a2-a3 0 0 0 0"]}
    topology, noise = with_parameters(RICH, values, *state_of(RICH))
    assert [link.noise for link in topology.every_link] == [2, 2, 0]
    with pytest.raises(ValueError, match=r"^links.noise: .*negative"):
        with_parameters(RICH, {"links.noise": -1}, topology, noise)


def test_a_bad_value_is_refused_by_its_name():
    with pytest.raises(ValueError, match=r"^absent: there is no agent 'a9'"):
        with_parameters(RICH, {"links.delay": 1, "absent": ["a9"]}, *state_of(RICH))
