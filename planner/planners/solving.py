"""Load a scenario, plan in it, and let the verifier decide what is delivered."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.core.ahead import foresee
from planner.core.compiled import usable_cores
from planner.core.errors import InputError, nearest
from planner.core.nesting import check_depth
from planner.core.parameters import evaluation_budget, whole_number
from planner.core.progress import Progress, silent
from planner.kinds import kind_of
from planner.planners.base import NoPathError, Plan, Planner, Request
from planner.planners.catalog import METHODS, canonical_name, create_planner
from planner.planners.gap import as_share, narrowed
from planner.planners.stopwatch import stopwatch
from planner.results.result import Result
from planner.scenario import loading
from planner.scenario.model import Scenario, Source
from planner.verify.verdict import Verdict

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]
VERIFYING = "verifying"
"""The stage that is reported as done when planning ends. A campaign stops its time limit there."""


def load(scenario: ScenarioLike) -> Scenario:
    """Read a scenario from a TOML file, a bundled name, a test problem's name, or a dict with the file's keys.

    Raises `InputError`, which names the file, the key and the value.
    """
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping):
        check_depth(scenario)
        document = _as_document(scenario)
        return _checked(loading.build(Source(str(document.get("name", "scenario")), document)))
    name, bundled = os.fspath(scenario), loading.bundled_scenarios()
    file = Path(name) if os.path.isfile(name) else bundled.get(name.lower().removesuffix(".toml"))
    if file is None:
        from planner.problems import functions

        problem = functions.find(name)
        if problem is not None:
            return problem
        guess = functions.suggestion(name) if ":" in name else None
        guess = guess or nearest(Path(name).stem, bundled) or functions.suggestion(name)
        raise InputError(
            f"{name}: no such scenario file, bundled scenario or test problem."
            + (f" Did you mean '{guess}'?" if guess else "")
            + f" Bundled: {', '.join(bundled)}. `planner list` shows the test problems."
        )
    loaded = loading.load_file(file)
    try:
        return _checked(loaded)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def solve(
    scenario: ScenarioLike,
    planner: str = "auto",
    seed: int = 0,
    *,
    evaluations: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    warm_start: bool = False,
    gap: float | str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Plan a path. Finding none is no exception: the result's `feasible` is then False, and `message` says why.

    `parameters` override the scenario's `[planners.NAME]` table. `progress` is called with a stage and a share done.
    With a `gap`, such as 0.02, path and bound are refined until it is proven; or else `message` says how far they got.
    """
    scenario, name = load(scenario), canonical_name(planner)
    seed = whole_number("seed", seed, 0)
    evaluations = None if evaluations is None else evaluation_budget(evaluations)
    if warm_start and name in METHODS:
        raise InputError(f"a warm start is for metaheuristics, and {name} is not one. Name one, such as cmaes.")
    written = {canonical_name(key): table for key, table in scenario.planner_parameters.items()}
    settings = {**written.get(name, {}), **(parameters or {})}
    method = create_planner(name, kind_of(scenario), settings)
    request = Request(seed, evaluations, warm_start, progress or silent, None if gap is None else as_share(gap))
    attempt = partial(_attempt, scenario, name, method, _as_understood(method, settings))
    with stopwatch(request.progress) as elapsed:
        if request.gap is None:
            return attempt(elapsed, request)
        return replace(narrowed(attempt(elapsed, request), request, partial(attempt, elapsed)), seconds=elapsed())


def _attempt(
    scenario: Scenario,
    name: str,
    method: Planner,
    parameters: dict[str, Any],
    elapsed: Callable[[], float],
    request: Request,
) -> Result:
    kind = kind_of(scenario)
    bounding = threading.Thread(target=_cache_bound, args=(scenario,), daemon=True)
    # Only beside auto: the planners that are compared by their time should have the interpreter to themselves.
    if kind.bounds_alongside and name == "auto" and usable_cores() > 1:
        bounding.start()
    try:
        plan = kind.plan(scenario, method, request)
    except NoPathError as error:
        plan = Plan(message=str(error))
    request.progress(VERIFYING, 1.0)
    verdict = kind.judge(scenario, plan)
    seconds = elapsed()
    if bounding.is_alive():
        request.progress("proving a lower bound", 1.0)
        bounding.join()
    result = Result(
        kind=scenario.kind,
        planner=name,
        seed=request.seed,
        parameters=parameters,
        warm_start=request.warm_start,
        feasible=False,
        message=plan.message,
        lower_bound=kind.lower_bound(scenario),
        evaluations=plan.evaluations,
        seconds=seconds,
        crs=scenario.placement.crs if scenario.placement else None,
        path=np.empty((0, kind.dimension(scenario))),
        waypoints=plan.waypoints,
        spraying=plan.spraying,
        order=plan.order,
        sorties=plan.sorties,
        headings_deg=plan.headings_deg,
        x=plan.x,
        history=plan.history,
        diversity=plan.diversity,
        scenario=scenario,
    )
    return result if verdict is None else _with_verdict(result, plan, verdict)


def check(
    scenario: ScenarioLike,
    path: Result | str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | ArrayLike,
    *,
    ignore_stops: bool = False,
) -> Verdict:
    """Prove or refute any tool's path: an array of points, a `Result`, a file, or files that are flown in turn.

    With `ignore_stops`, only where the path goes is checked, and not whether it does the scenario's job.
    """
    from planner.checking.checking import check_path

    return check_path(load(scenario), path, ignore_stops).verdict


def _cache_bound(scenario: Scenario) -> None:
    with suppress(Exception):  # It is raised again when the bound is asked for.
        kind_of(scenario).lower_bound(scenario)


def _as_understood(method: object, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters after conversion, so that "20" from a command line is recorded as 20."""
    configured = getattr(method, "optimizer", method)
    return {key: getattr(configured, key, value) for key, value in settings.items()}


def _with_verdict(result: Result, plan: Plan, verdict: Verdict) -> Result:
    if not verdict.valid:
        reasons = "; ".join(fault.message for fault in verdict.faults[:3])
        message = f"{plan.message} The best attempt is invalid: {reasons}.".strip()
        return replace(result, message=message, faults=verdict.faults, attempt=plan.path, attempted_agents=plan.agents)
    return replace(
        result,
        feasible=True,
        path=result.path if plan.path is None else plan.path,
        agents=plan.agents,
        cost=verdict.cost,
        terms=verdict.terms,
        length=None if plan.path is None else verdict.length,
        min_clearance=verdict.min_clearance,
        figures=verdict.figures,
    )


def _checked(scenario: Scenario) -> Scenario:
    for name, table in scenario.planner_parameters.items():
        try:
            if ":" not in name:  # Opening a file must not import the code that it names.
                create_planner(canonical_name(name), kind_of(scenario), table)
        except InputError as error:
            raise InputError(f"planners.{name}: {error}") from None
    foresee(kind_of(scenario).late_kernels)
    kind_of(scenario).check(scenario)
    return scenario


def _as_document(value: Any) -> Any:
    """A private copy of a dict, with arrays, tuples and paths as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: _as_document(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_document(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
