"""python -m bench.detection_only INPUT FOLDER: `holter analyze` without labels, episodes and averages."""

import sys
from pathlib import Path

import numpy as np

import holter
from holter.analysis.run import run_pipeline
from holter.dsp.pipeline import Pipeline
from holter.model.beats import PipelineOutput
from holter.model.stream import StreamInfo
from holter.model.thresholds import NETWORK
from holter.storage.results import write_results


def find_beats(signal: holter.Signal, delineator: str = NETWORK) -> list[PipelineOutput]:
    pipeline = Pipeline(StreamInfo(signal.rate_hz, signal.channels), filtered=False, delineator=delineator)
    return list(run_pipeline(pipeline, signal, 0, signal.samples))


def main(path: str, folder: str) -> None:
    signal = holter.read(path)
    found = find_beats(signal)
    beats, spikes = (np.concatenate([getattr(part, name) for part in found]) for name in ("beats", "spikes"))
    episodes = [episode for part in found for episode in part.episodes]
    write_results(Path(folder), signal.true_rate_hz, beats=beats, spikes=spikes, episodes=episodes)


if __name__ == "__main__":
    main(*sys.argv[1:])
