"""Latitudes and longitudes as people type them."""

import re
from typing import Literal

Axis = Literal["lat", "lon"]

_LETTERS = {"lat": "NS", "lon": "EW"}
_LIMITS = {"lat": 90, "lon": 180}
_EXAMPLES = {"lat": '47.375, "47.375 N" or "47 22 30 N"', "lon": '-8.54, "8.54 W" or "8 32 24 W"'}
_LOOK_ALIKES = str.maketrans(
    {
        **dict.fromkeys("\u00ba\u02da\u1d52", "°"),
        **dict.fromkeys("\u2032\u2018\u2019\u00b4\u02b9`", "'"),
        **dict.fromkeys("\u2033\u201c\u201d\u02ba", '"'),
        **dict.fromkeys("\u2212\u2013\u2010\u2011", "-"),
        ",": ".",
    }
)
_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_SIDE = r"(north|south|east|west|[nsew])\.?"
_ANGLE = re.compile(
    rf"(?:{_SIDE} ?)?([-+])? ?{_NUMBER}"
    rf"""(?:(?: ?[°:-] ?| ){_NUMBER}(?:(?: ?[':-] ?| ){_NUMBER} ?"?| ?')?| ?°)?"""
    rf"(?: ?{_SIDE})?",
    re.IGNORECASE | re.ASCII,
)


def parse_degrees(text: str, axis: Axis) -> float:
    """Signed degrees from such text as -47.375, 47,375 S, S 47° 22.5', 47:22:30S, 47d22m30s or 472230S.

    A `ValueError` says what would be right, in words that follow "key = value: ".
    """
    match = _ANGLE.fullmatch(_plain(text))
    if not match or (match[1] and match[6]):
        raise ValueError(f"should be degrees, such as {_EXAMPLES[axis]}")
    side, sign = (match[1] or match[6] or "")[:1].upper(), match[2]
    parts = [part for part in match.groups()[2:5] if part]
    if side and side not in _LETTERS[axis]:
        raise ValueError(
            f"should have {' or '.join(_LETTERS[axis])}, not {side}; check whether lat and lon are swapped"
        )
    if side and sign == "-":
        raise ValueError(f"should have a minus sign or the letter {side}, not both")
    if side and len(parts) == 1:
        parts = _unpacked(parts[0], axis)
    if any("." in part for part in parts[:-1]):
        raise ValueError("should have decimals only in the last of its degrees, minutes and seconds")
    # Programs round 59.996 seconds up to 60.00, and do not carry.
    if any(float(part) > 60 for part in parts[1:]):
        raise ValueError("should have minutes and seconds below 60")
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    if degrees > _LIMITS[axis]:
        hint = "; check whether lat and lon are swapped" if axis == "lat" else ""
        raise ValueError(f"should be from -{_LIMITS[axis]} to {_LIMITS[axis]}{hint}")
    return -degrees if sign == "-" or side in ("S", "W") else degrees


def parse_position(text: str) -> tuple[float, float]:
    """Latitude and longitude from one text, in either order, whose hemisphere letters say which is which."""
    plain = text.strip()
    sides = list(re.finditer(r"(?<![a-z])(?:north|south|east|west|[nsew])(?![a-z])", plain, re.IGNORECASE))
    if len(sides) != 2:
        raise ValueError('should have a latitude with N or S and a longitude with E or W, such as "47 22 N 8 32 E"')
    cut = sides[1].start() if sides[0].start() == 0 else sides[0].end()
    halves = [half.strip(" \t,;/") for half in (plain[:cut], plain[cut:])]
    lat, lon = halves if sides[0][0][0] in "NSns" else halves[::-1]
    return parse_degrees(lat, "lat"), parse_degrees(lon, "lon")


def _plain(text: str) -> str:
    text = " ".join(text.translate(_LOOK_ALIKES).replace("''", '"').split())
    text = re.sub(r"(?i)(?<=\d) ?(degrees?|deg|d)(?![a-z])", "°", text)
    # After minutes marked "m", a small s is seconds; anywhere else it is south.
    text = re.sub(r"(?<=\d) ?m ?([\d.]+) ?s(?!outh)", r"""'\1" """, text)
    text = re.sub(r"(?i)(?<=\d) ?(seconds?|sec)", '"', text)
    return " ".join(re.sub(r"(?<=\d) ?(minutes?|min|m)", "'", text).split())


def _unpacked(number: str, axis: Axis) -> list[str]:
    """Aviation and NMEA run the parts together, with two digits of latitude or three of longitude."""
    width = 2 if axis == "lat" else 3
    digits = len(number.partition(".")[0])
    if digits == width + 2:
        return [number[:width], number[width:]]
    if digits == width + 4:
        return [number[:width], number[width : width + 2], number[width + 2 :]]
    return [number]
