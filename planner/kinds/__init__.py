"""The register of kinds. Every stage asks a scenario's kind what to do, and none tests which kind it is."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from planner.core.errors import InputError, unknown
from planner.kinds.base import Kind, World
from planner.kinds.fleet import Fleet
from planner.kinds.flight import Flight
from planner.kinds.functions import Functions
from planner.kinds.grid_fleet import GridFleet
from planner.kinds.ground import Ground
from planner.kinds.spray import Spray

if TYPE_CHECKING:
    from planner.scenario.model import Scenario

KINDS: dict[str, Kind[Any]] = {
    kind.name: kind for kind in (Flight(), Ground(), Spray(), Fleet(), GridFleet(), Functions())
}


def register(kind: Kind[Any]) -> None:
    """Add a kind from outside the package."""
    KINDS[kind.name] = kind


def kind_of(scenario: "Scenario") -> Kind[Any]:
    return KINDS[scenario.kind_name]


def world_of(scenario: "Scenario", purpose: str = "follow") -> World[Any]:
    """The kind of a scenario that has paths. Any other is refused, as having no path to `purpose`."""
    kind = kind_of(scenario)
    if not isinstance(kind, World):
        raise InputError(f"{scenario.name} is {kind.description}, which has no path to {purpose}.")
    return kind


def kind_for(document: Mapping[str, Any]) -> Kind[Any]:
    """The last kind that claims a document, so that a special case is listed after the general one."""
    for kind in reversed(KINDS.values()):
        if kind.claims(document):
            return kind
    raise unknown("kind", str(document.get("kind")), written_kinds())


def written_kinds() -> list[str]:
    """What a scenario file may give as its `kind`."""
    return [name for name, kind in KINDS.items() if isinstance(kind, World) and kind.claims({"kind": name})]
