from holter.storage.reader import open_signal


def opened(folder, text, **hints):
    (folder / "ecg.txt").write_text(text, "utf-8")
    return open_signal(folder / "ecg.txt", **hints)


def spans(signal, kind):
    return [(event.start, event.stop, event.detail) for event in signal.events if event.kind == kind]
