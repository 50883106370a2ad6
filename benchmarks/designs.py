"""Designs for many plants and graphs, each run in the offline simulator beside the plain filter.

An argument is the seed of the starts, and further ones choose cases by a word of their names.
"""

import sys
import time
from typing import NamedTuple

import networkx as nx

from agreement_2dof import Scenario, design
from agreement_2dof.theory.analysis.check import figures, peak_command
from support.continuous import PAPER_GRAPH
from support.designs import CYCLES, FLEXIBLE, SLUGGISH, TANKS, fleet, platoon, run, tf, tuned_plain


class Case(NamedTuple):
    name: str
    scenario: Scenario
    seconds: float
    degree: int = 1
    zeros: tuple = ()
    wishes: dict = {}  # noqa: RUF012


def cases(seed):
    def on(graph, defaults=None, **keys):
        return fleet(graph, defaults, seed, **keys)

    def plant(num, den):
        return {"plant": tf(num, den)}

    ring, grid = nx.cycle_graph(8), nx.grid_2d_graph(3, 3)
    world = nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=seed)
    unlike = {
        "a": plant([1], [1, 0, 0]),
        "b": plant([2], [3, 1]),
        "c": plant([1], [1, -1]),
        "d": {},
    }
    one_wrong = {"a": SLUGGISH, "b": {"simulated_plant": tf([1.5], [1, 0])}, "c": {}, "d": {}}
    ramp = {"trajectory": "ramp"}
    return [
        Case("integrators, the paper's graph", on(PAPER_GRAPH), 10),
        Case("the same, `--any-switching`", on(PAPER_GRAPH), 10, wishes={"any_switching": True}),
        Case("integrators, small world of 40", on(world), 40),
        Case("masses, ring of 8", on(ring, plant([1], [1, 0, 0])), 20, 2),
        Case("flexible, the paper's graph", on(PAPER_GRAPH, FLEXIBLE), 10, 4),
        Case(
            "flexible, path of 4", on(nx.path_graph(4), FLEXIBLE), 30, 4, wishes={"max_command": 2}
        ),
        Case("unstable, 3-by-3 grid", on(grid, plant([1], [1, -1])), 10),
        Case("inverted pendulums, star of 6", on(nx.star_graph(5), plant([1], [1, 0, -4])), 6, 2),
        Case(
            "non-minimum-phase, ring of 5",
            on(nx.cycle_graph(5), plant([-0.5, 1], [1, 1, 0])),
            20,
            1,
            (2,),
        ),
        Case("MIMO tanks, path of 4", on(nx.path_graph(4), {"plant": TANKS}), 15),
        Case("four unlike plants, ring", on({"shape": "ring"}, agents=unlike), 8, 2),
        Case(
            "an unmodelled lag of 0.5 s, pair",
            on(nx.path_graph(2), {"simulated_plant": tf([1], [0.5, 1, 0])}),
            12,
        ),
        Case("two wrong models, path of 4", on({"shape": "path"}, agents=one_wrong), 20),
        Case("input delay of 0.2 s, ring of 8", on(ring, {"input_delay": 0.2}), 30),
        Case("link delay of 0.5 s, the paper's graph", on(PAPER_GRAPH, links={"delay": 0.5}), 15),
        Case("directed cycles of 6", on(CYCLES), 15),
        Case("platoon of 10", platoon(10, [1]), 10, 3),
        Case("platoon of 30", platoon(30, [1]), 40, 3),
        Case("platoon of 6, ramp leader", platoon(6, {"ramp": 2}), 20, 3, wishes=ramp),
        Case("ramps, path of 4", on(nx.path_graph(4)), 20, wishes=ramp),
    ]


def row(case):
    """Return the cells of a case, and whether its design keeps all three promises."""
    began = time.process_time()
    result = design(case.scenario, case.seconds, **case.wishes)
    took, claimed = time.process_time() - began, result.settling_time
    settles, command = run(result.scenario, claimed)
    lags = tuned_plain(result.scenario, claimed, case.degree, case.zeros)
    ramp = "trajectory" in case.wishes
    plain = tuned_plain(result.scenario, claimed, case.degree, ramp=True) if ramp else lags
    limit = case.wishes.get("max_command") or 3 * peak_command(lags)
    if any("plain ramp filter's peak" in note for note in result.notes):
        limit = 1.02 * run(plain, claimed)[1]
    verdict = figures(plain)
    # A leader leaves no drift, and `check` has none for a ramp.
    drifts = bool(result.drift) and peak_command(plain) <= limit
    held = result.met and settles <= 1.1 * claimed and command <= limit
    held &= not drifts or result.drift <= 1.001 * verdict.drift
    held &= ramp or result.verdict.string_stable is not False
    cells = [case.name, f"{case.seconds:g}", f"{claimed:.3g}", f"{settles:.3g}"]
    cells += [f"{command:.3g}", f"{limit:.3g}"]
    cells += [f"{result.drift / verdict.drift:.2f}" if result.drift else "–"]
    cells += [f"{result.verdict.peak_gain:.2f}", f"{result.overshoot:.0%}", f"{took:.0f}"]
    return cells, held


if __name__ == "__main__":
    headings = "case", "asked", "claimed", "run", "command", "limit", "drift", "peak gain"
    headings += "overshoot", "CPU s", "holds"
    print(f"| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")
    missed, words = 0, sys.argv[2:]
    for case in cases(int(sys.argv[1]) if sys.argv[1:] else 3141):
        if not words or any(word in case.name for word in words):
            cells, held = row(case)
            print(f"| {' | '.join(cells)} | {'yes' if held else 'NO'} |", flush=True)
            missed += not held
    sys.exit(missed > 0)
