"""What holds for the tables of transitions, whatever rows they get."""

import ast
from pathlib import Path

import networkx as nx
import pytest

from agreement_2dof import fleet
from agreement_2dof.fleet import watchdog
from agreement_2dof.fleet.agent import states as agent
from agreement_2dof.fleet.agent.states import AgentEvent, AgentState
from agreement_2dof.fleet.coordinator import states as coordinator
from agreement_2dof.navigation import states as navigation
from agreement_2dof.transitions import StateTable

TABLES = {
    "agent": (agent.TRANSITIONS, AgentState, AgentEvent),
    "coordinator": (
        coordinator.TRANSITIONS,
        coordinator.CoordinatorState,
        coordinator.CoordinatorEvent,
    ),
    "navigation": (navigation.TRANSITIONS, navigation.NavigationState, navigation.NavigationEvent),
    "watchdog": (watchdog.TRANSITIONS, watchdog.WatchdogState, watchdog.WatchdogEvent),
}


def graph_of(transitions, events=None):
    rows = [row for row in transitions if events is None or row.event in events]
    return nx.DiGraph((source, row.target) for row in rows for source in row.sources)


@pytest.mark.parametrize(("transitions", "states", "events"), TABLES.values(), ids=TABLES)
def test_a_table_is_unambiguous_and_reaches_every_state(transitions, states, events):
    keys = [(source, row.event) for row in transitions for source in row.sources]
    assert len(keys) == len(set(keys))
    assert {event for _, event in keys} == set(events)
    first = next(iter(states))
    assert nx.descendants(graph_of(transitions), first) | {first} == set(states)


def test_the_operator_alone_can_lead_an_agent_out_of_every_state_but_the_last():
    by_hand = graph_of(agent.TRANSITIONS, {AgentEvent.START, AgentEvent.REANCHOR, AgentEvent.READY})
    assert nx.ancestors(by_hand, AgentState.RUNNING) == set(agent.REMEDIES) - {AgentState.DONE}


def test_no_fault_is_left_without_the_operator():
    unattended = graph_of(
        agent.TRANSITIONS, set(AgentEvent) - {AgentEvent.START, AgentEvent.REANCHOR}
    )
    assert nx.ancestors(unattended, AgentState.RUNNING) == {AgentState.IDLE, AgentState.HOLDING}


def test_an_event_that_the_table_lacks_changes_nothing():
    table = StateTable(agent.TRANSITIONS, AgentState.LOST)
    assert (table.fire(AgentEvent.START), table.state) == (False, AgentState.LOST)
    assert (table.fire(AgentEvent.REANCHOR), table.state) == (True, AgentState.IDLE)


def test_no_machine_reads_a_clock():
    imported = set()
    for file in Path(fleet.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert "math" in imported
    assert not imported & {"time", "datetime", "threading", "asyncio"}
