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
    return carries(sum(voter in group for voter in voters), len(voters), voters[0] in group)


def carries(votes: int, voters: int, with_first: bool) -> bool:
    """Return whether ``votes`` of ``voters`` are a majority. ``with_first`` breaks a tie."""
    return 2 * votes > voters or (2 * votes == voters and with_first)
