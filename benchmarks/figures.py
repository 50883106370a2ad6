"""Holds `check`'s figures and margins against simulations of seeded random fleets."""

import argparse
from collections import Counter

import numpy as np

from agreement_2dof import check
from support import figure_trials
from support.random_fleets import random_fleet

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--first", type=int, default=4000, help="the first seed")
parser.add_argument("--fleets", type=int, default=60)
parser.add_argument("--runs", type=int, default=60, help="of each Monte Carlo estimate")
options = parser.parse_args()

ratios, held, tried = [], Counter(), Counter()
for seed in range(options.first, options.first + options.fleets):
    fleet = random_fleet(seed)
    verdict = check(fleet.scenario())
    if not verdict.agrees:
        print(f"seed {seed}: {verdict.outcome}", flush=True)
        continue
    ratios.append(figure_trials.settling_ratio(fleet))
    results = [("settling time within 25%", abs(ratios[-1] - 1) <= 0.25)]
    estimates = figure_trials.noise_figures(fleet, options.runs, seed)
    for name, (reported, estimate) in estimates.items():
        results.append((f"{name} in the 99% interval", estimate.low <= reported <= estimate.high))
    for name, inside, outside in figure_trials.round_the_margins(fleet, verdict.margins):
        parts = not figure_trials.diverges(inside) and figure_trials.diverges(outside)
        results.append((f"the margin {name} parts stable from unstable", parts))
    for what, good in results:
        held[what] += good
        tried[what] += 1
        if not good:
            print(f"seed {seed}: MISSED {what}", flush=True)

for what, count in tried.items():
    print(f"{what}: {held[what]} of {count}")
low, median, high = np.percentile(ratios, [0, 50, 100])
print(f"simulated over reported settling time: {low:.3f} to {high:.3f}, median {median:.3f}")
