import numpy as np
import pytest

import holter
from holter.dsp.pipeline import Pipeline
from tests.dsp.synthetic import QRS, P, T, ecg, heartbeats, info_for, to_counts

RATE_HZ, DURATION_S = 500, 40
TIMES_S = heartbeats(DURATION_S)
BLOCKED = [14, 21, 22, 33]


def with_block(blocked, atrial=(P,)):
    """Two leads, in which these beats lack their QRS and T, and keep the `atrial` waves."""
    lead = ecg(np.delete(TIMES_S, blocked), DURATION_S, waves=(P, *QRS, T), noise_mv=0)
    lead += ecg(TIMES_S[blocked], DURATION_S, waves=atrial, noise_mv=0)
    return np.outer(lead, (1, -0.6)) + np.random.default_rng(0).normal(0, 0.01, (len(lead), 2))


def p_waves(values, delineator, block=10**6):
    counts = to_counts(values)
    pipeline = Pipeline(info_for(counts, RATE_HZ), False, with_shapes=True, delineator=delineator)
    parts = [pipeline.push(counts[at : at + block]) for at in range(0, len(counts), block)]
    return np.concatenate([part.p_waves for part in (*parts, pipeline.finish())])


def test_each_blocked_p_is_written_at_its_peak(delineator, tmp_path):
    holter.analyze(with_block(BLOCKED), rate_hz=RATE_HZ, unit="mV", delineator=delineator).save(tmp_path)
    rows = np.genfromtxt(tmp_path / "blocked_p.csv", delimiter=",", names=True)
    np.testing.assert_allclose(rows["time_s"], TIMES_S[BLOCKED] + P[0], atol=0.016)
    np.testing.assert_allclose(rows["sample"] / RATE_HZ, rows["time_s"])


@pytest.mark.parametrize("missing", [[], BLOCKED], ids=["sinus rhythm", "sinus pauses"])
def test_there_is_none_without_block(delineator, missing):
    analysis = holter.analyze(
        with_block(missing, atrial=()), rate_hz=RATE_HZ, unit="mV", delineator=delineator
    )
    assert not len(analysis._blocked_p)


@pytest.mark.parametrize("block", [37, 500, 4099])
def test_the_block_size_does_not_matter(delineator, block):
    whole = p_waves(with_block(BLOCKED), delineator)
    assert len(whole) > len(BLOCKED)
    assert p_waves(with_block(BLOCKED), delineator, block).tolist() == whole.tolist()
