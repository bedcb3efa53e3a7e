"""An entry of `no_fly` or `obstacles`, as it is written."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from planner.core.validation import Number, Positive, Table
from planner.formats.levels import Level, Reference, metres_per
from planner.scenario.points import Place, notation

MAX_FILED_ZONES = 100_000
MAX_CORNERS = 1_000_000


def _number_or_name(value: object) -> str:
    return "<name>" if isinstance(value, str) else "<number>"


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


_Amount = Annotated[Annotated[Number, Tag("<number>")] | Annotated[str, Tag("<name>")], Discriminator(_number_or_name)]
_Names = Annotated[list[Annotated[str, Field(coerce_numbers_to_str=True)]], BeforeValidator(_as_list)]


class ZoneHeight(Table):
    """A number, or the name of a property of each feature. `units` is a unit of length, or such a name too."""

    agl: _Amount | None = None
    amsl: _Amount | None = None
    units: str | None = None

    @model_validator(mode="after")
    def _one_height(self) -> Self:
        if (self.agl is None) == (self.amsl is None):
            raise ValueError("should have one height: agl (above the ground) or amsl (above sea level)")
        if self.property_name is None and self.units is not None and metres_per(self.units) is None:
            raise ValueError('units should be "metres" or "feet"')
        return self

    @property
    def reference(self) -> Reference:
        return "amsl" if self.agl is None else "agl"

    @property
    def property_name(self) -> str | None:
        return next((each for each in (self.agl, self.amsl) if isinstance(each, str)), None)

    def level(self) -> Level:
        """For one that is a number."""
        return Level(float(self.agl or self.amsl or 0) * (metres_per(self.units) or 1.0), self.reference)


_Level = Annotated[Annotated[Number, Tag("<plain>")] | Annotated[ZoneHeight, Tag("<table>")], Discriminator(notation)]


class ShapeTable(Table):
    name: str | None = None
    center: Place | None = None
    radius: Positive | None = None
    polygon: Annotated[list[Place], Field(min_length=3)] | None = None
    file: str | None = None
    layer: _Names | None = None
    crs: str | None = None
    name_property: str | None = None
    ignore: _Names | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = {key for key in ("center", "radius", "polygon", "file") if getattr(self, key) is not None}
        if given not in ({"center", "radius"}, {"polygon"}, {"file"}, {"file", "radius"}):
            raise ValueError("should have either center and radius, or polygon, or file")
        for key in ("layer", "crs", "name_property", "ignore"):
            if self.file is None and getattr(self, key) is not None:
                raise ValueError(f"{key} goes with file")
        return self


class PrismTable(ShapeTable):
    floor: _Level | None = None
    top: _Level | None = None

    @model_validator(mode="after")
    def _floor_below_top(self) -> Self:
        if isinstance(self.floor, float) and isinstance(self.top, float) and self.floor >= self.top:
            raise ValueError("floor should be below top")
        for side in (self.floor, self.top):
            if self.file is None and isinstance(side, ZoneHeight) and side.property_name is not None:
                raise ValueError("a height in quotes names a property, and goes with file; a number has no quotes")
        return self
