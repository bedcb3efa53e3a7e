"""Telling a fleet's document from that of one vehicle, before anything is validated or imported."""

import difflib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

FLEET_KEYS = ("agents", "traffic", "moves")
VEHICLE_KEYS = ("separation",)
ZONE_KEYS = ("no_fly", "obstacles")


def has_fleet_keys(document: Mapping[str, Any]) -> bool:
    """A misspelt key counts, since only a fleet can say what was meant. A vehicle's keys alone make no fleet."""
    return any(place != "vehicle: " for place, _, _ in _fleet_keys(document))


def misspelt_keys(document: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """The place of each, as the start of a message; the key as written; and the key that was meant."""
    return ((place, word, key) for place, word, key in _fleet_keys(document) if word != key)


def _fleet_keys(document: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    tables: list[tuple[str, Any, tuple[str, ...]]] = [
        ("", document, FLEET_KEYS),
        ("vehicle: ", document.get("vehicle"), VEHICLE_KEYS),
    ]
    for key in ZONE_KEYS:
        if isinstance(document.get(key), list):
            tables += [(f"{key}[{index}]: ", zone, ("active",)) for index, zone in enumerate(document[key])]
    for place, table, keys in tables:
        for word in table if isinstance(table, Mapping) else ():
            if meant := _meant(str(word), keys):
                yield place, word, meant


@lru_cache(maxsize=256)
def _meant(word: str, keys: tuple[str, ...]) -> str | None:
    return next(iter(difflib.get_close_matches(word.casefold(), keys, n=1, cutoff=0.8)), None)
