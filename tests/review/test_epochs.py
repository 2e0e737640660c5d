"""The page of `holter eeg --browse`."""

import base64
import http.client
import io
import json
import subprocess
from contextlib import closing
from functools import partial
from urllib.parse import urlsplit

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from holter.lab.eeg.settings import Settings
from holter.lab.eeg.tool import analyse
from holter.review.epochs import make_app
from holter.review.guard import Guard
from tests.end_to_end.command import HOLTER, PATIENCE_S, wait_for
from tests.lab.made_eeg import resting_uv, traces_of, with_artefacts_uv

MARKUP = "<img src=x>"


def made(start_s=0.0):
    return analyse(traces_of(with_artefacts_uv(), 250, start_s, (MARKUP, "O2")), Settings())


def test_keys_and_clicks_step_through_the_epochs_and_rejected_ones_are_shaded(open_page):
    page = open_page(partial(make_app, made(60), MARKUP))
    verdict, strip = page.locator("#verdict"), page.locator("#strip")
    for key, words in (
        ("ArrowLeft", "Epoch 1 of 20, from +0:01:00.0: kept"),
        ("ArrowRight", "Epoch 2 of 20, from +0:01:02.0: kept"),
        ("ArrowRight", f"Epoch 3 of 20, from +0:01:04.0: rejected by extreme: {MARKUP}; "),
        ("j", "Epoch 8 of"),
        ("ArrowLeft", "Epoch 7 of"),
        ("End", "Epoch 20 of"),
        ("ArrowRight", "Epoch 20 of"),
        ("k", "Epoch 18 of 20, from +0:01:34.0: rejected by spectrum: O2"),
    ):
        page.keyboard.press(key)
        expect(verdict).to_contain_text(words)

    def shaded():
        """Which of the five epochs in view."""
        paper = np.array(Image.open(io.BytesIO(strip.screenshot())).convert("L"))[100:-40, 60:]
        return [n for n, part in enumerate(np.array_split(paper, 5, axis=1)) if np.median(part) < 230]

    wait_for(lambda: shaded() == [2])
    strip.click(position={"x": 300, "y": 200})
    expect(verdict).to_contain_text("Epoch 17 of")
    wait_for(lambda: shaded() == [3])
    expect(page.locator("#rules dt")).to_have_text(["extreme", "trend", "kurtosis", "spectrum"])
    expect(page.locator("#rules b")).to_have_text(
        ["-75 to 75 uV", "-20 to 20 uV", "-1.8 to 5", "-25 to 10 dB"]
    )
    expect(page.locator(".row")).to_have_count(5)
    page.locator(".row").nth(3).click()
    expect(verdict).to_contain_text("Epoch 13 of")
    assert (page.locator("#name").inner_text(), page.locator("img").count()) == (MARKUP, 0)


def test_the_strip_is_what_the_rules_saw_and_a_narrow_one_keeps_every_extreme():
    eeg, guard = made(60), Guard("127.0.0.1")
    client = make_app(eeg, "a", guard).test_client()

    def values(**query):
        answer = client.get(f"/{guard.token}/strip", query_string=query).json
        return np.frombuffer(base64.b64decode(answer["values"]), "<f4").reshape(-1, 2)

    seen = np.column_stack([channel.filtered.astype(np.float32) for channel in eeg.channels])
    np.testing.assert_array_equal(values(start=16_000, stop=16_500, columns=900), seen[1000:1500])
    narrow = values(start=0, stop=10**9, columns=100)
    assert len(narrow) < 400
    np.testing.assert_array_equal([narrow.min(0), narrow.max(0)], [seen.min(0), seen.max(0)])
    assert client.get(f"/{guard.token}/strip?start=x").status_code == 400


def test_the_command_serves_only_its_own_address_and_ends_cleanly(tmp_path):
    np.savetxt(tmp_path / "a.txt", resting_uv(seconds=6))
    options = ["--rate", "250", "--unit", "uV", "--browse", "--no-browser", "--json"]
    command = [*HOLTER, "eeg", tmp_path / "a.txt", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            lines = [server.stdout.readline()]
            while lines[-1] not in ("}\n", ""):
                lines.append(server.stdout.readline())
            result = json.loads("".join(lines))
            url = urlsplit(result["address"])
            assert (result["epochs"], url.hostname) == (3, "127.0.0.1")

            def status(path, **headers):
                with closing(http.client.HTTPConnection(url.hostname, url.port, PATIENCE_S)) as connection:
                    connection.request("GET", path, headers=headers)
                    return connection.getresponse().status

            state = f"{url.path}state"
            assert [status(state), status("/state"), status(state, Host="example.org")] == [200, 403, 403]
        finally:
            server.terminate()
        assert (server.stdout.read(), server.wait(PATIENCE_S)) == ("", 0)
