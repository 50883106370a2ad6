"""An agent's states and transitions. ``make docs`` writes ``docs/states.md`` from these."""

from __future__ import annotations

from enum import Enum

from ...robot.estimation.glitches import HOLDS_WINDOW, MOST_HOLDS, SHORT_GAP
from ...robot.estimation.odometry_monitor import MISPLACED
from ...robot.estimation.pose_gate import JUMP_TIME
from ...transitions import Transition

#: The duration of missed ticks, s, after which a watchdog may have stopped the robot. The robot
#: then starts again from rest.
STALL = 0.2


class AgentState(Enum):
    """What an agent is doing. It commands motion only in ``RUNNING``."""

    IDLE = "The fleet has not started, or was stopped."
    HOLDING = "The fleet runs, but this agent is not ready to."
    RUNNING = "Its law runs. No other state commands motion."
    FAULTED = "It stopped on a fault that the operator has to look at."
    LOST = "Its odometry no longer says where the robot is."
    DONE = "The run is over, and the node ends."


class AgentEvent(Enum):
    """What changes an agent's state."""

    START = "the operator starts the fleet"
    JOIN = "it finds the fleet running, or with `autostart` hears its neighbours"
    READY = (
        "it has its input and its driver, and a robot also has a majority and any lidar it needs"
    )
    STOP = "the operator stops the fleet, or the coordinator gets Ctrl-C"
    INPUT_LATE = "a plant's measurement is stale, or a robot's pose is older than `pose_timeout`"
    NO_VIEW = "a robot's lidar is silent for `scan_timeout`, or does not see straight ahead"
    DIAGNOSING = "a robot's motion does not match its commands, and the cause is being measured"
    CUT_OFF = "a robot is not heard by a majority of the fleet"
    PAUSE = "simulated time stands still"
    STALLED = f"a robot's agent has missed {STALL:g} s of ticks"
    RESTART = "a `restart_agent` event, or for a plant time jumping back"
    SHARED_NAME = "an agent with no scenario hears another of its name"
    POSE_DOUBTED = (
        f"a real robot's pose stays away for over {SHORT_GAP:g} s and `pose_timeout`, or then does "
        f"not fit, a pose in the shared frame jumps for {JUMP_TIME:g} s, a robot holds "
        f"{MOST_HOLDS} times in {HOLDS_WINDOW:g} s, or its motion has been found not to match its "
        "commands"
    )
    STRAYED = "a robot is far from anywhere that the protocol could send it"
    TWIN = "another agent has the same name"
    REAL_ROBOT = "a real robot appears under the name of a simulated one"
    OTHER_STOP = "a coordinator that is not in charge sends a stop"
    NO_OPERATOR = "a robot has not heard the coordinator for `safety.operator_timeout`"
    MISSED_START = "it was stopped, and a new coordinator says that the fleet runs"
    TIME_REWOUND = "simulated time jumps back under a robot"
    BAD_COMMAND = "its command is not finite"
    MISPLACED = f"a new agent's robot is over {MISPLACED:g} m from where it was last seen"
    ORIGIN_LOST = "odometry jumps or restarts, also while the robot had no agent"
    ORIGIN_FOUND = "the readings jump back, or AMCL confirms the last pose"
    REANCHOR = "the operator re-anchors it"
    END = "the scenario's `duration` is over"


_ACTIVE = AgentState.HOLDING, AgentState.RUNNING
_LOCATED = AgentState.IDLE, *_ACTIVE, AgentState.FAULTED

TRANSITIONS = (
    Transition(AgentEvent.START, (AgentState.IDLE, AgentState.FAULTED), AgentState.HOLDING),
    Transition(AgentEvent.JOIN, (AgentState.IDLE,), AgentState.HOLDING),
    Transition(AgentEvent.READY, (AgentState.HOLDING,), AgentState.RUNNING),
    Transition(AgentEvent.STOP, _ACTIVE, AgentState.IDLE),
    Transition(AgentEvent.INPUT_LATE, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.NO_VIEW, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.DIAGNOSING, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.CUT_OFF, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.PAUSE, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.STALLED, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.RESTART, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.SHARED_NAME, (AgentState.RUNNING,), AgentState.HOLDING),
    Transition(AgentEvent.POSE_DOUBTED, _ACTIVE, AgentState.FAULTED),
    Transition(AgentEvent.STRAYED, (AgentState.RUNNING,), AgentState.FAULTED),
    Transition(AgentEvent.TWIN, (AgentState.RUNNING,), AgentState.FAULTED),
    Transition(AgentEvent.REAL_ROBOT, _ACTIVE, AgentState.FAULTED),
    Transition(AgentEvent.OTHER_STOP, _ACTIVE, AgentState.FAULTED),
    Transition(AgentEvent.NO_OPERATOR, _ACTIVE, AgentState.FAULTED),
    Transition(AgentEvent.MISSED_START, (AgentState.IDLE,), AgentState.FAULTED),
    Transition(AgentEvent.TIME_REWOUND, _ACTIVE, AgentState.FAULTED),
    Transition(AgentEvent.BAD_COMMAND, (AgentState.RUNNING,), AgentState.FAULTED),
    Transition(AgentEvent.MISPLACED, (AgentState.IDLE, AgentState.HOLDING), AgentState.FAULTED),
    Transition(AgentEvent.ORIGIN_LOST, _LOCATED, AgentState.LOST),
    Transition(AgentEvent.ORIGIN_FOUND, (AgentState.LOST,), AgentState.FAULTED),
    Transition(AgentEvent.REANCHOR, (AgentState.LOST,), AgentState.IDLE),
    Transition(AgentEvent.END, (*_LOCATED, AgentState.LOST), AgentState.DONE),
)

#: How to get an agent running again from each state. The log and the docs both use these texts.
REMEDIES = {
    AgentState.IDLE: "Run `agreement fleet start`.",
    AgentState.HOLDING: "It resumes by itself.",
    AgentState.FAULTED: "Run `agreement fleet start` to resume.",
    AgentState.LOST: "Stop the fleet, put every robot that is on odometry on its 'pose', and run "
    "`agreement fleet reanchor` and then `agreement fleet start`.",
    AgentState.DONE: "Start a new run.",
}
