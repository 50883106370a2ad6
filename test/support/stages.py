"""The values that a controller's stages take, for tests that run one stage by itself."""

from agreement_2dof.robot.estimation.estimate import GOOD_HEALTH, Estimate
from agreement_2dof.robot.peers import Peers
from agreement_2dof.robot.profile import NETWORK_LATENCY


def estimate_at(pose, **fields):
    """Return the estimate of a flawless robot at `pose`, with any `fields` changed."""
    flawless = {
        "health": GOOD_HEALTH,
        "input_health": GOOD_HEALTH,
        "is_fresh": True,
        "matches_expected": None,
        "position_error_bound": 0.0,
        "unobserved_travel": 0.0,
        "heading_uncertain": False,
        "unconfirmed_travel": None,
        "may_be_frozen": False,
        "noise": 0.0,
        "deadband": (0.0, 0.0),
        "commanded_motion": None,
    }
    return Estimate(pose, complex(*pose[:2]), pose[2], **flawless | fields)


def peers_at(*positions, age=0.0, intents=None):
    """Return other robots at these complex positions, all heard `age` seconds ago."""
    count = len(positions)
    points, sent = list(map(complex, positions)), [-age - NETWORK_LATENCY] * count
    zeros, longest = [0.0] * count, age + 1.0
    return Peers(points, sent, zeros, 0.0, longest, zeros, longest, intents or {})
