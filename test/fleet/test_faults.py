"""A few of the trials that `make faults` runs a thousand of, and proof that they can fail."""

import pytest

from support.seeded.mutants import MUTANTS
from support.seeded.trial import run_trial

#: In this one a robot turns round, unseen behind a growing latency, and backs towards another.
UNSEEN_TURN = 230290
#: In this one a late robot first comes to rest 5.5 cm from its slot at the goal.
KEPT_OUT = 199
SEEDS = sorted({*range(5), UNSEEN_TURN, KEPT_OUT, *(seed for _, seed in MUTANTS.values())})


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fleet_is_safe_through_random_faults_and_then_agrees(seed):
    outcome = run_trial(seed)
    assert outcome.violation is None, outcome


@pytest.mark.parametrize("put_back", MUTANTS, ids=lambda mutant: mutant.__name__)
def test_one_of_those_seeds_fails_with_a_known_fault_put_back(put_back, monkeypatch):
    rule, seed = MUTANTS[put_back]
    put_back(monkeypatch)
    outcome = run_trial(seed)
    assert outcome.violation, "if the draws have changed, search for a seed that shows this fault"
    assert outcome.violation.rule == rule
    assert str(outcome).endswith(f"make faults SEED={seed}")


def test_a_seed_repeats_its_trial():
    first, second = run_trial(8), run_trial(8)
    assert first.faults
    assert (first.story, first.least_gap) == (second.story, second.least_gap)
