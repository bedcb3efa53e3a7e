"""Units of length, by the names that files give them."""

import re

_METRES_PER_UNIT = {
    r"m|met(er|re)s?": 1.0,
    r"ft|f(oo|ee)t|(international|intl)f(oo|ee)t": 0.3048,
    r"us(survey)?f(oo|ee)?t|f(oo|ee)?tus": 1200 / 3937,
    r"km|kilomet(er|re)s?": 1000.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"yd|yards?": 0.9144,
}


def metres_per(unit: str) -> float | None:
    """None for a name that is not known."""
    letters = re.sub(r"[\W_]", "", unit.lower())
    return next((metres for pattern, metres in _METRES_PER_UNIT.items() if re.fullmatch(pattern, letters)), None)
