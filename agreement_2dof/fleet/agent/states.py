"""An agent's states and transitions. ``make docs`` writes ``docs/states.md`` from these."""

from __future__ import annotations

from enum import Enum

from ...robot.estimation.odometry_monitor import MISPLACED
from ...robot.estimation.outliers import JUMP_TIME
from ...robot.estimation.pose_estimator import HOLDS_WINDOW, MOST_HOLDS, SHORT_GAP
from ...transitions import Transition

#: Seconds of missed ticks after which a watchdog may have acted, so the robot starts from rest.
STALL = 0.2


class AgentState(Enum):
    """What an agent is doing. It commands motion in ``RUNNING`` alone."""

    IDLE = "The fleet has not started, or was stopped."
    HOLDING = "The fleet runs, but this agent lacks something."
    RUNNING = "Its law runs. No other state commands motion."
    FAULTED = "It stopped on a doubt that the operator has to look at."
    LOST = "Its odometry no longer says where the robot is."
    DONE = "The run is over, and the node ends."


class AgentEvent(Enum):
    """What changes an agent's state."""

    START = "the operator starts the fleet"
    JOIN = "it finds the fleet running, or with `autostart` hears its neighbours"
    READY = "it has its input and its driver, and a robot its majority and any lidar"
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


_S, _E = AgentState, AgentEvent
_ACTIVE = _S.HOLDING, _S.RUNNING
_LOCATED = _S.IDLE, *_ACTIVE, _S.FAULTED

TRANSITIONS = (
    Transition(_E.START, (_S.IDLE, _S.FAULTED), _S.HOLDING),
    Transition(_E.JOIN, (_S.IDLE,), _S.HOLDING),
    Transition(_E.READY, (_S.HOLDING,), _S.RUNNING),
    Transition(_E.STOP, _ACTIVE, _S.IDLE),
    Transition(_E.INPUT_LATE, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.NO_VIEW, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.DIAGNOSING, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.CUT_OFF, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.PAUSE, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.STALLED, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.RESTART, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.SHARED_NAME, (_S.RUNNING,), _S.HOLDING),
    Transition(_E.POSE_DOUBTED, _ACTIVE, _S.FAULTED),
    Transition(_E.STRAYED, (_S.RUNNING,), _S.FAULTED),
    Transition(_E.TWIN, (_S.RUNNING,), _S.FAULTED),
    Transition(_E.REAL_ROBOT, _ACTIVE, _S.FAULTED),
    Transition(_E.OTHER_STOP, _ACTIVE, _S.FAULTED),
    Transition(_E.NO_OPERATOR, _ACTIVE, _S.FAULTED),
    Transition(_E.MISSED_START, (_S.IDLE,), _S.FAULTED),
    Transition(_E.TIME_REWOUND, _ACTIVE, _S.FAULTED),
    Transition(_E.BAD_COMMAND, (_S.RUNNING,), _S.FAULTED),
    Transition(_E.MISPLACED, (_S.IDLE, _S.HOLDING), _S.FAULTED),
    Transition(_E.ORIGIN_LOST, _LOCATED, _S.LOST),
    Transition(_E.ORIGIN_FOUND, (_S.LOST,), _S.FAULTED),
    Transition(_E.REANCHOR, (_S.LOST,), _S.IDLE),
    Transition(_E.END, (*_LOCATED, _S.LOST), _S.DONE),
)

#: What gets an agent going again. The log and the docs both say this.
REMEDIES = {
    _S.IDLE: "Run `agreement fleet start`.",
    _S.HOLDING: "It resumes by itself.",
    _S.FAULTED: "Run `agreement fleet start` to resume.",
    _S.LOST: "Stop the fleet, put every robot that is on odometry on its 'pose', and run "
    "`agreement fleet reanchor` and then `agreement fleet start`.",
    _S.DONE: "Start a new run.",
}
