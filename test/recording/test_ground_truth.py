"""True poses in a recording: how they are sampled, stored, judged and reported."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import make_scenario, read_trace, write_report
from agreement_2dof.recording.files import Recorder
from agreement_2dof.recording.ground_truth import TruePoses
from agreement_2dof.recording.referee import Referee

SCENARIO = make_scenario(
    agents={"a": {"pose": [0, 0, 0]}, "b": {"pose": [1, 0, 0]}},
    defaults={"robot": "turtlebot3_burger"},
)
T = np.arange(5.0)
#: Both believe that they stand still, while `b` truly slides up to `a` and part of the way back.
BELIEVED = np.tile([[0.0, 0], [1, 0]], (5, 1, 1))
TRUE = np.array([[[0, 0, 0], [x, 0, 0.5]] for x in (1, 0.6, 0.2, 0.7, np.nan)])
SUMMARY = "at most 0.800 m (b), and 0.300 m at the end"


@given(st.lists(st.integers(0, 500), min_size=1, max_size=30, unique=True), st.integers(1, 49))
def test_each_row_gets_the_nearest_pose_however_the_rows_are_batched(hundredths, split):
    sampled, poses, rows = np.sort(hundredths) / 100, TruePoses(2), np.arange(50) / 10 + 0.001
    for t in sampled:
        poses.add(0, t, (t, 0, 0))
    result = np.concatenate([poses.resample(rows[:split]), poses.resample(rows[split:])])
    nearest = sampled[np.abs(sampled - rows[:, None]).argmin(axis=1)]
    expected = np.where(np.abs(nearest - rows) <= 0.25, nearest, np.nan)
    np.testing.assert_array_equal(result[:, 0, 0], expected)
    assert np.isnan(result[:, 1]).all()


def test_a_recording_keeps_the_truth_and_is_judged_by_it(tmp_path):
    recorder = Recorder(tmp_path / "run.csv", SCENARIO, has_true_poses=True)
    recorder.write(T, BELIEVED, np.zeros((5, 2, 3)), np.zeros((5, 2)), TRUE)
    recorder.close()
    trace = read_trace(tmp_path / "run.csv")
    np.testing.assert_array_equal(trace.true_poses, TRUE)
    assert ",".join(trace.table()) == (tmp_path / "run.csv").read_text().partition("\n")[0]
    assert trace.least_gap == pytest.approx(0.2 - 2 * 0.124)
    assert [(each.agents, each.t) for each in trace.contacts] == [(("a", "b"), 2)]
    write_report(trace, tmp_path / "page.html")
    assert SUMMARY in (tmp_path / "page.html").read_text()
    assert "Belief against truth" in (tmp_path / "page.html").read_text()


def test_a_live_run_announces_each_contact_once_and_sums_up_alike():
    referee = Referee(SCENARIO)
    assert referee.unseen == ["a", "b"]
    found = [len(referee.add(T[[row]], BELIEVED[[row]], TRUE[[row]])) for row in range(5)]
    assert (found, referee.unseen) == ([0, 0, 1, 0, 0], [])
    truth, beliefs = referee.summary(lambda positions: np.ptp(positions[:, 0]))
    assert truth.endswith("disagreement 0.7, least gap -0.048 m, pairs in contact 1")
    assert beliefs.endswith(SUMMARY)


@pytest.mark.parametrize("had_truth", [True, False])
def test_a_coordinator_that_takes_over_keeps_the_files_columns(tmp_path, had_truth):
    for rows, has_truth in (slice(2), had_truth), (slice(2, 4), not had_truth):
        recorder = Recorder(tmp_path / "run.csv", SCENARIO, resume=True, has_true_poses=has_truth)
        truth = TRUE[rows] if has_truth else None
        recorder.write(T[rows], BELIEVED[rows], np.zeros((2, 2, 3)), np.zeros((2, 2)), truth)
        recorder.close()
    trace = read_trace(tmp_path / "run.csv")
    assert trace.t.tolist() == [0, 1, 2, 3]
    assert trace.least_gap == pytest.approx((0.6 if had_truth else 1) - 2 * 0.124)


@pytest.mark.parametrize(("gap", "touches"), [(0.002, True), (0.02, False)])
def test_solid_bodies_touch_without_overlapping(gap, touches):
    poses = np.array([[[0, 0, 0], [2 * 0.124 + gap, 0, 0]]])
    found = Referee(SCENARIO).add(T[:1], BELIEVED[:1], poses)
    assert list(map(str, found)) == ["a and b at t = 0 s"] * touches
