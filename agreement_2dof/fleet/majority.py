"""The majority rule, which lets at most one part of a split fleet drive."""

from __future__ import annotations

from collections.abc import Collection, Sequence


def voters_of(names: Sequence[str], absent: Collection[str]) -> list[int]:
    """Return the indices of the agents that are not absent, or of all agents if all are absent."""
    present = [index for index, name in enumerate(names) if name not in absent]
    return present or list(range(len(names)))


def is_majority(group: Collection[int], voters: Sequence[int]) -> bool:
    """Return whether the group has over half of the voters, or exactly half including the first.

    Any two such groups have a voter in common.
    """
    return has_enough_votes(
        sum(voter in group for voter in voters), len(voters), voters[0] in group
    )


def has_enough_votes(votes: int, voters: int, includes_first: bool) -> bool:
    """Return whether a number of votes is a majority. The first voter's vote breaks a tie."""
    return 2 * votes > voters or (2 * votes == voters and includes_first)
