"""A table that compares each number in the paper with this package's result."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from ..scenario.model import Scenario
from ..simulation.monte_carlo import monte_carlo
from ..simulation.simulate import simulate
from ..theory.analysis.check import check
from ..theory.models.linear import polynomials, realise, transfer_function
from ..theory.synthesis.defaults import PAPER_FILTER

_OPENING = """# The paper's numbers beside ours

Ours start from y(0) = (4, −2, 1, 7, −5), with noise of intensity 1. The paper gives neither.

| quantity | the paper | ours | why they differ |
| --- | --- | --- | --- |
"""


def numbers_page(case: Callable[..., Scenario], runs: int) -> str:
    """Return the table as Markdown.

    Args:
        case: Loads a shipped scenario by its name, with top-level keys replaced by keywords.
        runs: Number of Monte Carlo runs for the percentiles of the final error.
    """
    two_dof = check(case("nominal"))
    classic = check(case("nominal_classic"))
    gain = classic.gain or 0.0
    start = "The paper does not give its initial values."
    num, den = polynomials(PAPER_FILTER)
    a, b, c, _ = realise(transfer_function(num, np.polysub(den, num)[:-1]))
    norm = (c @ solve_continuous_lyapunov(a, -b @ b.T) @ c.T).item()
    counterexample = {"network_filter": {"omega_n": 10, "tau": 0.1, "zeta": 0.05}}
    on_path = check(case("nominal", protocol=counterexample, graph={"shape": "path"}))
    # Noise that enters u with gain √k leaves each Laplacian mode λ the variance 1 / 2λ.
    adjacency = np.zeros((5, 5))
    sources, targets, _ = case("nominal").topology.arcs(case("nominal").index)
    adjacency[targets, sources] = 1
    laplacian = np.linalg.eigvalsh(np.diag(adjacency.sum(axis=1)) - adjacency)

    def settles(name: str) -> str:
        return f"{simulate(case(name, rate=1000, duration=5)).settling_time:.2f} s"

    def error(name: str, value: list[float] | None) -> str:
        final = monte_carlo(case(name), runs).y[-1, :, :, 0]
        low, middle, high = np.percentile(
            np.linalg.norm(final - np.array(value), axis=1), [5, 50, 95]
        )
        return f"median {middle:.3g}; 90% of {runs} draws in {low:.3g} to {high:.3g}"

    rows = [
        (
            "spectrum of D⁻¹A",
            "(±√33 − 3)/12, −0.5, 0, 1",
            ", ".join(f"{v + 0.0:.4f}" for v in two_dof.spectrum),
            "They agree.",
        ),
        (
            "third-order filter stable on every graph if ζω > τ",
            "always",
            f"ζ = 0.05, ω = 10, τ = 0.1 {'agrees' if on_path.agrees else 'fails'} on a path",
            "With x = τω, Routh asks for 2ζx² + (4ζ² + α)x + 2ζ > 0.",
        ),
        (
            "‖sŜ₁T‖₂²",
            "0.013018, by its formula",
            f"{norm:.6f}",
            "The first factor is 2ωτ + 4ζ, not 2ωτ + 2ζ.",
        ),
        (
            "2DOF drift",
            "that norm",
            f"{two_dof.drift:.6f}",
            "The slope is Σγ² / T′(0)², not an H₂ norm.",
        ),
        ("classic settling time", "1.433 s", settles("nominal_classic"), start),
        (
            "2DOF settling time",
            "1.432 s",
            settles("nominal"),
            f"{start} It is the pull to the origin: "
            f"bumpless, it takes {two_dof.settling_time:.1f} s.",
        ),
        (
            "classic drift",
            "k/ν = 0.53",
            f"{classic.drift:.4f}",
            f"k/ν = {gain / 5:.2f} needs the noise to enter u with gain √k, not k·degree.",
        ),
        (
            "classic disagreement variance",
            "0.9858",
            f"{classic.disagreement_variance:.2f}",
            f"Not reproduced. Gain √k would give {(0.5 / laplacian[1:]).sum():.3f}.",
        ),
        (
            "2DOF error at 60 s",
            "0.64",
            error("noise", two_dof.agreement_value),
            "The paper shows one draw.",
        ),
        (
            "classic error at 60 s",
            "9.1698",
            error("noise_classic", classic.agreement_value),
            "One draw, and see the classic drift.",
        ),
    ]
    return _OPENING + "".join(f"| {' | '.join(row)} |\n" for row in rows)
