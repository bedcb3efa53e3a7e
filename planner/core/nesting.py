"""The limit on how deep a document's keys and lists may be nested."""

import re
from collections.abc import Mapping

import numpy as np

from planner.core.errors import InputError

MAX_DEPTH = 100

_BATCH = 2**16
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_ALL_BUT_BRACKETS = bytes(np.flatnonzero(_STEPS == 0).tolist())
_JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def too_deep() -> InputError:
    return InputError(f"keys or lists are nested more than {MAX_DEPTH} deep, which is the limit.")


def check_depth(document: object) -> None:
    """Refuse dicts and lists nested past the limit, or inside themselves."""
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        containers = {id(each): each for each in level if isinstance(each, list | tuple | Mapping)}.values()
        if not containers:
            return
        level = [item for each in containers for item in (each.values() if isinstance(each, Mapping) else each)]
    raise too_deep()


def check_brackets(text: str) -> None:
    """The same for text that is not parsed yet. Brackets between double quotes do not count."""
    brackets = _JSON_STRING.sub("", text).encode("ascii", "ignore").translate(None, _ALL_BUT_BRACKETS)
    depth = 0
    for begin in range(0, len(brackets), _BATCH):
        depths = depth + np.cumsum(_STEPS[np.frombuffer(brackets[begin : begin + _BATCH], np.uint8)], dtype=int)
        if depths.max() > MAX_DEPTH:
            raise too_deep()
        depth = depths[-1]
