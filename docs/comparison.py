"""Draws the README's picture: the paper's five integrators under both protocols.

Both start from rest, settle in the same time, and get the same noise and the same push.
"""

from pathlib import Path

from agreement_2dof import check, design, load_scenario, simulate
from agreement_2dof.report import plots

ONSET = 5

classic = load_scenario("pi_classic", noise={"intensity": 0.01, "at": ONSET}, duration=25)
designed = design(classic, check(classic).settling_time, any_delay=True, reject=["step"])
figure = plots.new_figure(9, 3.2)
runs = {"classic consensus": classic, "2DOF": designed.scenario}
for axes, (title, scenario) in zip(figure.subplots(1, 2, sharey=True), runs.items(), strict=True):
    trace = simulate(scenario)
    axes.plot(trace.t, trace.y[:, :, 0], linewidth=0.9)
    plots.label_axes(axes, "each agent's output" if scenario is classic else "")
    axes.set_title(title)
    axes.axvline(ONSET, color="grey", linestyle=":")
    axes.text(ONSET + 0.4, -4.8, "noise, and a steady push on one agent", color="dimgrey")
figure.savefig(Path(__file__).with_suffix(".png"))
