"""How the linear systems of a scenario are written back, and which ones are refused."""

import pytest

from agreement_2dof import InputError, make_scenario
from agreement_2dof.scenario.systems import StateSpace


def test_a_state_space_model_is_written_with_all_four_matrices():
    system = StateSpace(((1.0,),), ((2.0,),), ((3.0,),), ((4.0,),))
    assert system.document() == {"A": [[1]], "B": [[2]], "C": [[3]], "D": [[4]]}


def test_a_static_gain_is_written_with_its_feedthrough_alone():
    assert StateSpace((), (), (), ((2.0,),)).document() == {"D": [[2]]}


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        ({"num": [1], "A": [[0]]}, "give 'num' and 'den', or 'A', 'B', 'C' and optionally 'D',"),
        ({"num": [1], "den": [0, 0]}, "den: the denominator is zero"),
        ({"num": [1], "den": [1e-40, 1]}, "den: the first coefficient is all but zero"),
        ({"A": [[0, 1], [0]], "B": [[0], [1]], "C": [[1, 0]]}, "A: give at least one row"),
    ],
)
def test_a_malformed_system_is_refused_by_its_key(plant, words):
    with pytest.raises(InputError, match=words):
        make_scenario(agents=2, defaults={"plant": plant})
