"""What tests share. Public data and the independent referee are optional, and live beside the checkout."""

import json
import runpy
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"
CASES = ROOT / "tests" / "cases"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def shared(relative):
    """A file of the optional folder beside the checkout; skips the test without it."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"needs shared/{relative}")
    return path


@cache
def _judge(name):
    return runpy.run_path(str(shared(f"tools/{name}.py")))["judge"]


def referee(scenario_file, result, name="referee"):
    """An independent referee's (figures, faults) for a Result. "motion_referee" adds turning, bodies and fleets."""
    return _judge(name)(Path(scenario_file), json.loads(json.dumps(result.to_dict())))
