"""Reconstructs a fleet's changes from the coordinator's notices in a bag."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from ..fleet.messages import Notice, read_fleet_id
from ..fleet.records import decode
from ..recording.changes import Change, without_repeats

#: A notice with its time of arrival: the latest run time seen in the bag before it, s.
TimedNotice = tuple[float, Notice]


def notices_of(
    texts: Iterable[tuple[float, str]], fleet: int, names: Sequence[str], axes: int
) -> list[TimedNotice]:
    """Return the notices of the fleet's last run, without those that its agents would reject.

    Args:
        texts: The messages in the bag's order, each with the run time of the last output before it.
        fleet: The fleet id in the agents' outputs.
        names: The agents' names.
        axes: The number of outputs of each agent.
    """
    kept: list[TimedNotice] = []
    newest: Notice | None = None
    for t, text in texts:
        try:
            notice = decode(Notice, text)
            notice.check(names, axes)
        except ValueError:
            continue
        if read_fleet_id(notice.fleet).fingerprint != read_fleet_id(fleet).fingerprint:
            continue
        if newest and _starts_new_run(notice, newest):
            kept = [each for each in kept if each[1].session == notice.session]
            newest = None
        kept.append((t, notice))
        newest = notice if newest is None or notice.revision > newest.revision else newest
    return kept


def _starts_new_run(notice: Notice, newest: Notice) -> bool:
    """Return whether ``notice`` is from a coordinator that started a new run.

    A coordinator that takes over an existing run continues from the newest revision instead.
    """
    started = notice.run is not None and notice.run.started_by == notice.session
    return started and notice.session != newest.session and notice.revision <= newest.revision


def changes_in(notices: Sequence[TimedNotice]) -> list[Change]:
    """Return the changes in ``notices``. All changes before the start are merged at t = 0."""
    changes: list[Change] = []
    for t, parts in _revisions(notices):
        if changes and t <= changes[-1].t:
            changes[-1] = replace(changes[-1], **parts)
        else:
            changes.append(Change(t, **parts))
    return without_repeats(changes)


def _revisions(notices: Sequence[TimedNotice]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Yield the time and the fields of each revision, ordered by revision and not by arrival.

    A coordinator that has just restarted knows only the scenario, so its notices sort first and
    change nothing. The three topics share a revision, but only the run's notice has a time.
    """
    ordered = sorted(notices, key=lambda each: each[1].revision)
    for _, group in groupby(ordered, key=lambda each: each[1].revision):
        received = list(group)
        # Ignore notices of the same revision from another coordinator.
        received = [each for each in received if each[1].session == received[0][1].session]
        runs = [notice.run for _, notice in received if notice.run]
        parts: dict[str, Any] = {
            key: value
            for _, notice in received
            for key in ("topology", "noise")
            if (value := getattr(notice, key))
        }
        if runs:
            parts |= {"goal": runs[-1].goal, "offsets": runs[-1].offsets or None}
        started = received[0][1].revision > 0
        yield (runs[0].t if runs else received[0][0]) if started else 0.0, parts
