"""Draws the README's picture: the paper's five integrators under both protocols.

Both start from rest, settle in the same time, and get the same noise and the same push.
"""

from pathlib import Path

from agreement_2dof import check, design, load_scenario, simulate
from agreement_2dof.report import plots
from agreement_2dof.report.comparison import draw_drift

ONSET = 5

classic = load_scenario("pi_classic", noise={"intensity": 0.01, "at": ONSET}, duration=25)
designed = design(classic, check(classic).settling_time, any_delay=True, reject=["step"])
runs = {"classic consensus": simulate(classic), "2DOF": simulate(designed.scenario)}
figure = plots.new_figure(10, 3.2)
*outputs, drift = figure.subplots(1, 3, sharex=True)
outputs[1].sharey(outputs[0])
for number, (axes, (title, trace)) in enumerate(zip(outputs, runs.items(), strict=True)):
    axes.plot(trace.t, trace.y[:, :, 0], color=plots.colour_of(number), linewidth=0.7, alpha=0.8)
    plots.label_axes(axes, "" if number else "each agent's output")
    axes.set_title(title)
    axes.text(ONSET + 0.6, -4.8, "noise, and a steady\npush on one agent", color="dimgrey")
draw_drift(drift, list(runs.values()), list(runs))
drift.set_title("drift")
for axes in figure.axes:
    axes.axvline(ONSET, color="grey", linestyle=":")
figure.savefig(Path(__file__).with_suffix(".png"))
