"""A fleet's changes, worked out from the coordinator's notices in a bag."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from ..fleet.messages import Notice, fleet_id
from ..fleet.records import decode
from ..recording.changes import Change, without_repeats

#: The run's time as far as the bag has shown it, s, and the notice that came then.
Heard = tuple[float, Notice]


def notices_of(
    texts: Iterable[tuple[float, str]], fleet: int, names: Sequence[str], axes: int
) -> list[Heard]:
    """Return the notices that fit a fleet, of its last run. Its agents drop the others too.

    Args:
        texts: Each message, in the bag's order, after the run's time of the last output before it.
        fleet: The id in the agents' outputs.
        names: The agents.
        axes: Of their outputs.
    """
    kept: list[Heard] = []
    newest: Notice | None = None
    for t, text in texts:
        try:
            notice = decode(Notice, text)
            notice.check(names, axes)
        except ValueError:
            continue
        if fleet_id(notice.fleet, simulated=True) != fleet_id(fleet, simulated=True):
            continue
        if newest and _starts_anew(notice, newest):
            kept, newest = [each for each in kept if each[1].session == notice.session], None
        kept.append((t, notice))
        newest = notice if newest is None or notice.revision > newest.revision else newest
    return kept


def _starts_anew(notice: Notice, newest: Notice) -> bool:
    """Only a coordinator that takes over goes on from the newest revision."""
    started = notice.run is not None and notice.run.started_by == notice.session
    return started and notice.session != newest.session and notice.revision <= newest.revision


def changes_in(notices: Sequence[Heard]) -> list[Change]:
    """Return what changed in ``notices``. All that came before the start is one change at t = 0."""
    changes: list[Change] = []
    for t, parts in _revisions(notices):
        if changes and t <= changes[-1].t:
            changes[-1] = replace(changes[-1], **parts)
        else:
            changes.append(Change(t, **parts))
    return without_repeats(changes)


def _revisions(notices: Sequence[Heard]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Yield the time and the parts of each revision, in their order and not the bag's.

    A coordinator that has just restarted knows only the scenario, and so comes first, where it
    changes nothing. The three topics share a revision, but only the run's notice has a time.
    """
    ordered = sorted(notices, key=lambda each: each[1].revision)
    for _, group in groupby(ordered, key=lambda each: each[1].revision):
        heard = list(group)
        # Later notices of a revision only repeat it, or come from a rival.
        heard = [each for each in heard if each[1].session == heard[0][1].session]
        runs = [notice.run for _, notice in heard if notice.run]
        parts: dict[str, Any] = {
            key: value
            for _, notice in heard
            for key in ("topology", "noise")
            if (value := getattr(notice, key))
        }
        if runs:
            parts |= {"goal": runs[-1].goal, "offsets": runs[-1].offsets or None}
        started = heard[0][1].revision > 0
        yield (runs[0].t if runs else heard[0][0]) if started else 0.0, parts
