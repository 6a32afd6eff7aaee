import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from formation_ros.results.report.downsample import Envelope, Frames, Meeting

CASES = given(st.integers(0, 200), st.integers(2, 30), st.integers(0, 2**32))
QUICK = settings(max_examples=50, derandomize=True, deadline=None)


def arrivals(lines, last_step, random):
    """Each line and step once, shuffled, in three parts."""
    order = random.permutation(lines * (last_step + 1))
    return [np.divmod(part, last_step + 1) for part in np.array_split(order, 3) if len(part)]


@QUICK
@CASES
def test_an_envelope_keeps_the_extremes_of_each_stretch(last_step, stretches, seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(2, last_step + 1))
    envelope = Envelope(2, range(7, last_step + 8), stretches)
    for lines, steps in arrivals(2, last_step, random):
        envelope.add(lines, steps + 7, values[lines, steps])
        envelope.add(lines, steps + 7, np.full(len(steps), np.inf))
    parts = np.split(values, range(envelope.stride, last_step + 1, envelope.stride), axis=1)
    assert len(parts) <= stretches
    np.testing.assert_array_equal(envelope.low.T, [part.min(axis=1) for part in parts])
    np.testing.assert_array_equal(envelope.high.T, [part.max(axis=1) for part in parts])


@QUICK
@CASES
def test_frames_hold_the_rows_of_their_steps(last_step, count, seed):
    frames = Frames(2, 2, range(last_step + 1), count)
    for lines, steps in arrivals(2, last_step, np.random.default_rng(seed)):
        frames.add(lines, steps, np.column_stack([lines, steps]).astype(float))
    assert (frames.steps[0], frames.steps[-1]) == (0, last_step)
    assert len(set(frames.steps)) == len(frames.steps) <= count
    assert frames.rows.tolist() == [[[line, step] for step in frames.steps] for line in (0, 1)]


def test_a_frame_without_a_row_repeats_the_one_before():
    frames = Frames(1, 1, range(10, 15), 5)
    frames.add(np.zeros(2, int), np.array([11, 13]), np.array([[1.0], [3.0]]))
    np.testing.assert_array_equal(frames.rows[0, :, 0], [np.nan, 1, 1, 3, 3])


@QUICK
@CASES
def test_rows_meet_whenever_they_arrive(last_step, words, seed):
    random = np.random.default_rng(seed)
    rows, meeting, met = random.normal(size=(3, last_step + 1, words)), Meeting(3, words), {}
    for lines, steps in arrivals(3, last_step, random):
        known, table = meeting.add(lines, steps, rows[lines, steps])
        met.update(zip(known.tolist(), table.swapaxes(0, 1)))
    np.testing.assert_array_equal(np.stack([met[step] for step in sorted(met)], axis=1), rows)
