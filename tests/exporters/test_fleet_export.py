import csv
import json

import pytest

import planner
from tests.fleets import floor, giving_way, result_of

ORIGIN = {"origin": {"lat": 47, "lon": 8, "amsl": 400}}


@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".kml"])
def test_timed_files_are_proven_again_by_check(suffix, tmp_path):
    result = giving_way(**ORIGIN, obstacles=[{"center": [0, 0], "radius": 1, "active": [0, 3]}])
    (file,) = planner.export(result, tmp_path / f"fleet{suffix}")
    verdict = planner.check(result.scenario, file)
    assert verdict.valid and verdict.cost == 49
    assert verdict.figures["least_separation"] == pytest.approx(result.figures["least_separation"])


def test_the_table_has_every_vertex_and_names_stay_text(tmp_path):
    agents = [{"name": '=SUM(1,"2")', "start": [0, 0], "goal": [4, 0]}, {"name": "#2", "start": [0, 5], "goal": [0, 5]}]
    result = result_of(floor([], agents=agents), [[0, 0, 0], [1, 0, 0], [9, 4, 0]], [[0, 0, 5], [0, 0, 5]])
    (file,) = planner.export(result, tmp_path / "fleet.csv")
    rows = list(csv.DictReader(file.read_text().splitlines()))
    assert [(row["agent"], float(row["time"]), float(row["speed"])) for row in rows[:3]] == [
        ('\'=SUM(1,"2")', time, speed) for time, speed in ((0, 0), (1, 0.5), (9, 0))
    ]
    assert planner.check(result.scenario, file).valid


def test_each_vehicle_gets_a_mission_with_its_wait_and_its_speeds(tmp_path):
    with pytest.warns(planner.InputWarning, match="keeps no timetable"):
        files = planner.export(giving_way(**ORIGIN), tmp_path / "job.plan", autopilot="ardupilot")
    assert [file.name for file in files] == ["job-a.plan", "job-b.plan"]
    items = json.loads(files[1].read_text())["mission"]["items"]
    (hold,) = [item["params"] for item in items if item["command"] == 16 and item["params"][0] > 1]
    assert hold[0] == 5 and hold[4] == pytest.approx(47 - 3 / 111_171, abs=2e-7)
    assert [item["params"][1] for item in items if item["command"] == 178] == [1, 0.5, 1]


def test_a_plan_that_was_edited_into_a_collision_is_not_exported(cli, tmp_path):
    content = giving_way().to_dict()
    content["agents"][1]["times"] = [0, 7, 7, 11, 20]
    (tmp_path / "result.json").write_text(json.dumps(content))
    outcome = cli("export", "result.json", "--out", "fleet.csv")
    assert outcome.status == 1 and "'a' and 'b'" in outcome.err and not (tmp_path / "fleet.csv").exists()
