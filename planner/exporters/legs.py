"""The limits that each straight leg of a mission must keep by itself."""

import math
from typing import Any

import numpy as np

from planner.core.arrays import Floats, Integers
from planner.exporters.track import placement_of, to_metres
from planner.kinds import world_of
from planner.paths.measures import segment_lengths
from planner.verify.verdict import Fault

STRAIGHT = 200.0
"""Metres over which a line in the scenario's frame and a line in degrees differ by about a millimetre."""


def leg_faults(scenario: Any, positions: Floats) -> list[Fault]:
    """What a run of legs breaks, apart from turns and a sprayer's totals. `positions` are as in a `Track`.

    Autopilots differ on what is straight, and 20 km straight in degrees is 6 m off the line in metres: both must hold.
    """
    placement = placement_of(scenario)
    metres = to_metres(placement, positions)
    faults = _faults(scenario, metres, scenario.vehicle.max_climb_deg)
    lengths = segment_lengths(metres[:, :2])
    if faults or lengths.max() <= 1.001 * STRAIGHT:
        return faults
    unwrapped = np.column_stack([np.unwrap(positions[:, 0], period=360), positions[:, 1:]])
    return _faults(scenario, to_metres(placement, subdivided(unwrapped, lengths)[0]), 90.0)


def subdivided(points: Floats, lengths: Floats) -> tuple[Floats, Integers]:
    """The polyline with no piece longer than `STRAIGHT`, and for each new vertex the old one at or before it."""
    counts = np.append(np.ceil(lengths / STRAIGHT).clip(min=1).astype(int), 1)
    sources = np.repeat(np.arange(len(points)), counts)
    shares = (np.arange(len(sources)) - (np.cumsum(counts) - counts)[sources]) / counts[sources]
    steps = np.diff(points, axis=0, append=points[-1:])
    return points[sources] + shares[:, None] * steps[sources], sources


def severity(faults: list[Fault]) -> float:
    """0 only if there are none. Some faults, such as unknown ground, have no size."""
    return math.fsum(fault.amount + 1e-3 for fault in faults)


def _faults(scenario: Any, metres: Floats, climb_deg: float) -> list[Fault]:
    return world_of(scenario).verify_stretch(scenario, metres, climb_deg)[0]
