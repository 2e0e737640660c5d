import base64
import csv
import io

import numpy as np
import pytest

import holter
from holter.dsp.pipeline import Pipeline
from holter.model.stream import LOST, Block, Channel, StreamInfo
from holter.review import traces
from holter.storage.formats.array import from_array
from tests.end_to_end.command import wait_for
from tests.review.recordings import RATE_HZ, VENTRICULAR, new_writer, patient_block


def values_of(answer, *shape):
    return np.frombuffer(base64.b64decode(answer["values"]), "<f4").reshape(-1, *shape)


def prepared(client):
    wait_for(lambda: client.session.overview.share_done == 1 or client.session.overview.failure)
    return client


def test_every_column_at_every_zoom_holds_the_true_extremes(tmp_path, client_of):
    counts = np.random.default_rng(0).integers(-900, 900, (250_001, 2)).astype(np.int16)
    counts[::7, 0] = counts[100_000:104_000] = LOST
    counts[777, 1], counts[778, 1] = 32767, -32767
    writer = new_writer(tmp_path, channels=(Channel("I", "mV", 200, 50), Channel("II", "mV", -100)))
    writer.write(Block(0, counts))
    writer.close(None)
    truth = holter.read(writer.folder).read()
    for _ in ("built", "from its file"):
        client = prepared(client_of(writer.folder))
        for start, stop, columns in [
            (0, 250_001, 100),
            (5, 250_001, 900),
            (99_001, 140_000, 700),
            (99_001, 106_000, 300),
            (249_000, 250_001, 99),
        ]:
            answer = client.get("strip", start=start, stop=stop, columns=columns, filtered=0).json
            edges = np.arange(answer["first"], stop, answer["step"])
            part = truth[: edges[-1] + answer["step"]]
            expected = np.stack([np.fmin.reduceat(part, edges), np.fmax.reduceat(part, edges)], axis=1)
            assert answer["first"] <= start
            assert columns <= len(edges) <= 2 * columns + 2
            np.testing.assert_allclose(values_of(answer, 2, 2), expected, rtol=1e-6)
        wait_for(lambda: not list(writer.folder.glob("*.tmp")))
    answer = client.get("strip", start=770, stop=790, columns=900, filtered=0).json
    np.testing.assert_allclose(values_of(answer, 2), truth[770:790], rtol=1e-6)


@pytest.mark.parametrize("rate_hz", [125, 360, 4000])
def test_a_filtered_view_is_what_the_monitor_shows_wherever_it_begins(rate_hz):
    times_s = np.arange(12 * rate_hz) / rate_hz
    signal = from_array(2 + np.sin(times_s) + np.exp(-(((times_s % 0.9 - 0.4) / 0.02) ** 2)), rate_hz, "mV")
    pipeline = Pipeline(StreamInfo(rate_hz, signal.channels))
    whole = np.concatenate([pipeline.push(signal.counts()).filtered, pipeline.finish().filtered])[:, 0]
    for start, stop in ((0, rate_hz), (4 * rate_hz + 3, 7 * rate_hz), (11 * rate_hz, 12 * rate_hz)):
        view = traces.filtered(signal, start, stop)
        rows = (view.first + view.step * np.arange(len(view.values))) * 500 / rate_hz
        assert view.first <= start
        assert rows[-1] >= stop * 500 / rate_hz - 1
        np.testing.assert_allclose(
            view.values[:, 0], np.interp(rows, np.arange(len(whole)), whole), atol=0.005
        )


def test_a_long_filtered_view_agrees_with_a_short_one(recording, client_of):
    client = prepared(client_of(recording))
    long, short = (
        client.get("strip", start=0, stop=32 * columns, columns=columns, filtered=1).json
        for columns in (1200, 900)
    )
    np.testing.assert_allclose(values_of(long, 2, 2)[:900], values_of(short, 2, 2), atol=1e-4)


def test_the_csv_holds_the_samples_and_a_name_is_no_formula(recording, client_of):
    client = client_of(recording)
    text = client.get("view.csv", start=10, stop=5010, filtered=0, lead=1).data.decode("utf-8-sig")
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["sample", "time_s", "'=V5 <b>ü</b> (mV)"]
    samples = np.arange(10, 5010)
    expected = np.column_stack([samples, samples / RATE_HZ, patient_block().counts[10:5010, 1] / 1000])
    assert np.array_equal(np.array(rows, float), expected)
    assert client.get("view.csv", start=0, stop=RATE_HZ, filtered=1, lead=0).text.count("\n") == 501
    assert client.get("view.csv", start=0, stop=9, filtered=0, lead=2).status_code == 400


def test_the_trend_the_gallery_and_the_next_beat_agree_with_the_summary(recording, client_of):
    client = client_of(recording)
    state = client.get("state").json
    rates, summary = np.array(state["trend"]["rates_bpm"]), state["summary"]
    extremes = [summary["heart_rate_bpm"][name] for name in ("min", "max")]
    assert [rates[:, 1].min(), rates[:, 3].max()] == pytest.approx(extremes, abs=0.06)
    assert sum(count for _, count in state["trend"]["ectopy"]["V"]) == VENTRICULAR
    found = [{"sample": -1}]
    while beat := client.get("next", sample=found[-1]["sample"], back=0, label="V").json["beat"]:
        found.append(beat)
    assert len(found) == 1 + VENTRICULAR
    overlay = client.get(f"template/{found[1]['template']}").json
    troughs = values_of(overlay, overlay["rows"], 2)[:, :140, 0].argmin(axis=1)
    assert troughs == pytest.approx([70] * overlay["beats"], abs=3)


@pytest.mark.parametrize("samples", [3, 10 * RATE_HZ])
def test_one_flat_lead_still_opens(tmp_path, client_of, samples):
    writer = new_writer(tmp_path, channels=(Channel("I", "", 1),))
    writer.write(Block(0, np.zeros((samples, 1), np.int16)))
    writer.close(None)
    client = prepared(client_of(writer.folder))
    assert client.session.overview.failure is None
    assert client.get("state").json["counts"]["N"] == 0
    for filtered in (0, 1):
        assert not values_of(
            client.get("strip", start=-9, stop=9999, columns=99, filtered=filtered).json
        ).any()
    assert client.post("edit", edit="add", sample=1, label="V").json["counts"]["V"] == 1


def test_an_unconfirmed_clock_gives_no_time_of_day(recording, client_of):
    state = client_of(recording).get("state").json
    assert state["clock"] == [[0, None]]
    assert state["unconfirmed_start"] == f"{holter.read(recording).start_time:%Y-%m-%d %H:%M:%S}"
