"""The rule by which at most one part of a split fleet drives."""

from __future__ import annotations

from collections.abc import Collection, Sequence


def voters_of(names: Sequence[str], absent: Collection[str]) -> list[int]:
    """Return the positions of the ``names`` that are not ``absent``, or all if none is left."""
    present = [at for at, name in enumerate(names) if name not in absent]
    return present or list(range(len(names)))


def is_majority(group: Collection[int], voters: Sequence[int]) -> bool:
    """Return whether ``group`` has over half of the ``voters``, or half with the first of them.

    Any two such groups share a voter.
    """
    votes = 2 * sum(voter in group for voter in voters)
    return votes > len(voters) or (votes == len(voters) and voters[0] in group)
