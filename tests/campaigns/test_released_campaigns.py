"""A campaign that release 0.1.0 left half done. Never regenerate these files: add a folder for a new format."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import planner

RELEASED = Path(__file__).parent / "format1"


def test_a_campaign_of_format_1_resumes_with_its_stored_runs(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "study")
    with closing(sqlite3.connect(folder / "runs.sqlite")) as store:
        stored = {seconds for (seconds,) in store.execute("SELECT seconds FROM runs")}
    runs = planner.compare(folder / "rerun.toml", runs=4, jobs=1, out=folder, plot=False).runs
    assert len(runs) == 36 and all(run["status"] in ("valid", "invalid") for run in runs)
    assert [run["run"] for run in runs if run["seconds"] in stored] == [1, 2] * 9
