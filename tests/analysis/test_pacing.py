"""Pacing modes and failures, from tables of beats and spikes, and from signals."""

import numpy as np
import pytest

import holter
from bench.pacing import device
from bench.signals import in_memory
from holter.analysis.pacing.live import LivePacing
from holter.analysis.pacing.pacemaker import FAILURES, MODES, Pacemaker
from holter.cli.main import main
from holter.model.beats import ABSENT, BEAT, SPIKE, PipelineOutput
from holter.model.episodes import Episode
from holter.sources.demo.source import DemoSource
from tests.report.pdf import layout_faults, text_of

RATE_HZ = 1000


def tables(spikes_s, **onsets_s):
    """`onsets_s` by label."""
    rows = sorted((round(at_s * RATE_HZ), label) for label, times_s in onsets_s.items() for at_s in times_s)
    beats = np.full(len(rows), ABSENT, BEAT)
    beats["qrs_on"], beats["label"] = [at for at, _ in rows], [label for _, label in rows]
    beats["sample"], beats["qrs_off"] = beats["qrs_on"] + 45, beats["qrs_on"] + 110
    beats["pace"] = np.where(beats["label"] == "P", beats["qrs_on"], ABSENT)
    at = np.rint(np.sort(spikes_s) * RATE_HZ).astype(np.int64)
    return beats, at.repeat(3).view(SPIKE)


def failures(spikes_s, others=(), **onsets_s):
    beats, spikes = tables(spikes_s, **onsets_s)
    found = Pacemaker(beats, spikes, RATE_HZ).failures(others, int(beats["sample"][-1]) + 500)
    return [(each.kind, each.start / RATE_HZ) for each in found]


@pytest.mark.parametrize("failure", ["", *FAILURES])
@pytest.mark.parametrize("mode", MODES)
def test_each_failure_is_found_and_a_sound_pacemaker_has_none(mode, failure):
    made = device.course(mode, failure, 1200, np.random.default_rng(1))
    beats, spikes = tables(made.spikes_s, N=made.own_s, P=made.paced_s)
    pacemaker = Pacemaker(beats, spikes, RATE_HZ)
    found = pacemaker.failures((), int(beats["sample"][-1]))
    assert len(made.failures_s) > 3 or not failure
    assert [each.kind for each in found] == [failure] * len(made.failures_s)
    assert all(e.start - 2 <= s * RATE_HZ <= e.stop + 2 for e, s in zip(found, made.failures_s, strict=True))
    figures, _ = pacemaker.figures(np.arange(len(beats)), found)
    assert figures["lower_rate_bpm"] == 60
    assert figures[f"{mode}_percent"] == pytest.approx(100 * made.paced_cycles / len(beats), abs=0.5)

    live, starts = LivePacing(), set()
    for until in range(2000, 1_200_000, 2000):
        new_beats, new_spikes = (
            table[(until - 2000 <= table[key]) & (table[key] < until)]
            for table, key in ((beats, "sample"), (spikes, "pace"))
        )
        output = PipelineOutput(0, np.empty((0, 1)), new_beats, new_spikes)
        starts |= {(each.kind, each.start) for each in live.push(output, RATE_HZ)}
    assert starts == {(each.kind, each.start) for each in found}


def test_a_spike_in_the_refractory_period_is_a_failure_to_sense_and_not_to_capture():
    assert failures(range(1, 20), P=[*range(1, 10), *range(11, 20)], N=[9.7]) == [("pace_no_sense", 9.7)]


def test_a_dual_pair_that_captures_nothing_is_one_failure():
    spikes_s = [at_s - lead_s for at_s in range(1, 20) for lead_s in (0.2, 0)]
    assert failures(spikes_s, P=[*range(1, 10), *range(11, 20)]) == [("pace_no_beat", 10)]


def test_an_early_paced_beat_that_follows_a_p_wave_is_no_failure():
    paced_s = [*range(1, 8), 8.3, 9.0, 9.68, 10.4]
    assert failures(paced_s, P=paced_s, N=[7.65]) == []


def test_bigeminy_that_resets_the_timer_is_no_failure():
    paced_s = np.arange(1, 30, 1.25)
    assert failures(paced_s, P=paced_s, V=paced_s + 0.45) == []


def test_an_atrial_lead_need_not_sense_a_ventricular_beat():
    conducted_s = [at_s + 0.2 for at_s in range(1, 20) if at_s != 10]
    assert failures(range(1, 20), N=conducted_s, V=[9.75]) == []


def test_stray_spikes_are_no_pacemaker():
    assert failures([3.6, 11.5], N=np.arange(0, 20, 1.0)) == []


@pytest.mark.parametrize("kind", ["noise", "gap", "vf"])
def test_nothing_fails_where_beats_cannot_be_seen(kind):
    paced_s = [*range(1, 10), *range(16, 25)]
    assert len(failures([*paced_s, 10, 11], P=paced_s)) == 3
    assert failures([*paced_s, 10, 11], [Episode(kind, 9500, 15_500)], P=paced_s) == []


def demo(rhythm, rate_hz, length_s=50):
    source = DemoSource(rate_hz, 3, rhythm=rhythm)
    return holter.analyze(in_memory(source.info, source.read(length_s * rate_hz).counts))


@pytest.mark.parametrize("rate_hz", [250, 500, 4000])
def test_spikes_on_vt_pace_no_beat_and_hide_nothing(rate_hz):
    found, plain = (demo(rhythm, rate_hz) for rhythm in ("vt_under_spikes", "vt"))
    assert set(found.beats["label"][found.beats["sample"] > 22 * rate_hz]) == {"V"}
    assert found.summary["heart_rate_bpm"]["max"] == pytest.approx(
        plain.summary["heart_rate_bpm"]["max"], abs=3
    )
    assert "vt" in found.summary["episodes"]
    assert "pace_no_beat" not in found.summary["episodes"]


def test_below_1_khz_the_figures_are_null_with_the_reason():
    summary = demo("paced_dual", 500).summary
    for period in (summary, summary["hours"][0]):
        assert set(period["pacing"].values()) == {None}
        assert "under 1 kHz" in period["null_reasons"]["pacing"]
    assert summary["counts"]["P"] > 25


def test_the_report_gives_the_shares_their_trends_and_the_failures(tmp_path):
    assert main(f"--demo --rhythm no_capture -F 2000 -c 2 -t 40 -r -o {tmp_path}".split()) == 0
    assert main(["report", str(next(tmp_path.iterdir())), "-o", str(tmp_path / "report.pdf")]) == 0
    text = text_of(tmp_path / "report.pdf")
    for words in ("Ventricular pacing, % of the beats", "Lower rate 60 bpm", "To capture, spikes 1"):
        assert words in text
    assert layout_faults(tmp_path / "report.pdf") == []
