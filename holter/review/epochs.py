"""The routes of `holter eeg --browse`, which only reads."""

import numpy as np
from flask import Blueprint, Flask

from holter.lab.common.base import Json
from holter.lab.eeg.result import Result
from holter.lab.eeg.settings import RULES
from holter.review.guard import Guard
from holter.review.site import asked_columns, asked_span, guarded_app
from holter.review.traces import Trace, column_step


def make_app(eeg: Result, name: str, guard: Guard) -> Flask:
    routes = Blueprint("epochs", __name__)
    # The page counts samples from the input's beginning, so that its times are the input's.
    first = round(eeg.start_s * eeg.rate_hz)
    end = first + eeg.epochs * eeg.epoch_samples

    @routes.get("/state")
    def describe() -> Json:
        found = eeg.figures()
        return {
            "name": name,
            "facts": eeg.kept_text,
            "filter": eeg.filter_text,
            "leads": [
                {"name": c.name, "unit": c.unit, "reach": eeg.y_limit(c), "left_out": c.left_out}
                for c in eeg.channels
            ],
            "rate_hz": eeg.rate_hz,
            "clock": [[0, None]],
            "start": first,
            "stop": end,
            "direct_samples": end - first,
            "epochs": eeg.epochs,
            "epoch_samples": eeg.epoch_samples,
            # As pairs, since Flask would sort the keys.
            "rejections": [[each["epoch"], list(each["rules"].items())] for each in found["rejections"]],
            "rules": [
                {"rule": rule, "measure": RULES[rule].measure, **limits}
                for rule, limits in found["rules"].items()
            ],
        }

    @routes.get("/strip")
    def strip() -> Json:
        start, stop = asked_span(first, end)
        if (step := column_step(start, stop, asked_columns())) > 2:
            leads = [eeg.outline(c, start - first, stop - first, step) for c in eeg.channels]
        else:
            step, leads = (
                1,
                [c.filtered[start - first : stop - first].astype(np.float32) for c in eeg.channels],
            )
        trace = Trace(start, step, np.stack(leads, axis=-1))
        return {**trace.json(), "beats": []}

    return guarded_app(routes, "epochs.html", guard)
