import os

from holter.analysis.study.study import open_study
from holter.cli.main import main
from holter.storage.selection import Selection
from tests.report.pdf import text_of


def test_damage_after_the_analysis_is_analysed_again_and_named(tmp_path, capfd):
    assert main(["--demo", "-F", "250", "-c", "2", "-t", "30", "-r", "-o", str(tmp_path)]) == 0
    (folder,) = tmp_path.iterdir()
    assert main(["analyze", str(folder)]) == 0
    (data,) = folder.glob("*.dat")
    before = data.stat()
    with data.open("r+b") as file:
        file.seek(4 * 250 * 10)
        file.write(b"\x55" * 4 * 250 * 4)
    os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))
    capfd.readouterr()

    assert main(["report", str(folder)]) == 0
    assert capfd.readouterr().err.count("are damaged") == 1
    assert "damaged or missing for 4" in " ".join(text_of(folder / "report.pdf").split())
    beats = open_study(folder, Selection()).analysis.beats["sample"]
    assert not ((beats > 2500) & (beats < 3500)).any()
