import csv
import json
import subprocess
import sys

import pytest

import planner
from planner import kinds


@pytest.fixture
def river(tmp_path):
    from tests.kinds.ferry import Ferry

    kinds.register(Ferry())
    (tmp_path / "river.toml").write_text('kind = "ferry"\nlanding = [4, 3]\n')
    yield tmp_path / "river.toml"
    del kinds.KINDS["ferry"]


def test_a_kind_from_one_file_is_solved_checked_and_compared(cli, tmp_path, river):
    assert json.loads(cli("solve", river, "--json").out)["cost"] == 8
    assert (tmp_path / "out/river/result.png").is_file()
    assert planner.solve(river, "cmaes", evaluations=600).cost == pytest.approx(8)

    (tmp_path / "short.csv").write_text("0,0\n4,2\n")
    assert cli("check", river, "out/river").status == 0
    assert cli("check", river, "short.csv")[::2] == (1, "invalid: misses a bank by 1 m\n")

    options = ["--planners", "auto,pso,astar", "--runs", 2, "--evaluations", 300, "--jobs", 1, "--out", "study"]
    assert cli("compare", river, *options).status == 0
    with open(tmp_path / "study/runs.csv") as stream:
        costs = [float(row["cost"]) for row in csv.DictReader(stream) if row["cost"]]
    assert costs == pytest.approx([8] * 4, rel=1e-3)


def test_a_new_kind_is_simulated_and_exported_and_says_that_it_has_no_3d_view(cli, tmp_path, river):
    planner.solve(river).save(tmp_path / "result.json")
    assert cli("simulate", "result.json").status == 0
    assert cli("export", "result.json", "--out", "path.csv").status == 0
    assert planner.check(river, tmp_path / "path.csv").cost == 8
    outcome = cli("show", "result.json", "--out", "page.html")
    assert outcome.status == 2 and "no 3D view" in outcome.err


def test_a_test_problem_is_no_kind_that_a_file_can_name():
    with pytest.raises(planner.InputError, match=r"unknown kind 'function'.* Valid: flight, ground, spray\.$"):
        planner.load({"kind": "function", "problem": "f1"})


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("from planner.cli.app import build_app; build_app()(['--help'], standalone_mode=False)", "numpy"),
        ("import planner.kinds", "numba matplotlib shapely vtkmodules"),
    ],
)
def test_heavy_libraries_load_on_first_use(code, heavy):
    script = f"import sys; {code}; sys.exit(str(set({heavy.split()}) & set(sys.modules) or '') or None)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
