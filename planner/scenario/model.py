"""What every kind of scenario has in common."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from planner.core.arrays import Floats
from planner.paths.measures import CostWeights
from planner.paths.turning import Headings
from planner.world.globe import Placement
from planner.world.vehicle import Vehicle
from planner.world.zones import Zone


@dataclass(frozen=True)
class Source:
    """A scenario as it was written, before validation.

    `attachments` stand in for the files that `document` names when it comes out of a result; see `Scenario.snapshot`.
    """

    name: str
    document: Mapping[str, Any]
    folder: Path = Path()
    attachments: Mapping[str, Any] = field(default_factory=dict)
    readings: list[str] = field(default_factory=list, compare=False)
    """What was taken from each file that it names, a line each, for `solve` to print."""

    def report(self, file_name: str, taken: str) -> None:
        if (line := f"{file_name}: {taken}") not in self.readings:
            self.readings.append(line)

    def locate(self, file_name: str) -> Path:
        """A file named in the scenario, which is relative to the scenario's folder."""
        return self.folder / Path(file_name.replace("\\", "/")).expanduser()


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """A validated job. It pickles, and needs no file once it is built."""

    kind: ClassVar[str]

    source: Source = field(repr=False)
    placement: Placement | None = None
    cache: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    """Search structures and bounds that runs on this scenario share. The verifier never reads it."""

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def kind_name(self) -> str:
        """The name under which its `Kind` is registered. Several of those may share the `kind` that files give."""
        return self.kind

    @property
    def planner_parameters(self) -> Mapping[str, Mapping[str, Any]]:
        """The `[planners.NAME]` tables."""
        return self.source.document.get("planners", {})

    def attachments(self) -> dict[str, Any]:
        """The content of the files that the scenario names, as JSON values that its builder accepts back."""
        return {}

    def snapshot(self) -> dict[str, Any]:
        """The whole scenario as JSON values, which `planner.scenario.loading.restore` reads."""
        return {"name": self.name, "document": self.source.document, "attachments": self.attachments()}

    def fingerprint(self) -> str:
        """A hash that changes whenever the scenario, or a file that it names, changes."""
        content = json.dumps([self.source.document, self.attachments()], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "cache": {}}


@dataclass(frozen=True, eq=False, kw_only=True)
class WorldScenario(Scenario):
    """A job for a vehicle, which keeps out of `zones`."""

    zones: tuple[Zone, ...] = field(default=(), repr=False)
    vehicle: Vehicle = field(default_factory=Vehicle)


@dataclass(frozen=True, eq=False, kw_only=True)
class RouteScenario(WorldScenario):
    """A trip from `start` to `goal` in d = 2 or 3 dimensions.

    `stops` has shape (n, d): the start, any via points in order, and the goal. `bounds` has shape (d, 2): low, high.
    """

    stops: Floats
    bounds: Floats
    weights: CostWeights
    encoding: str
    waypoints: int
    headings: Headings = (None, None)

    @property
    def start(self) -> Floats:
        return self.stops[0]

    @property
    def goal(self) -> Floats:
        return self.stops[-1]

    def stop_name(self, index: int) -> str:
        """The scenario key of a row of `stops`."""
        return {0: "start", len(self.stops) - 1: "goal"}.get(index, f"via[{index - 1}]")
