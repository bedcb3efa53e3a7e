"""Numbers as text."""

import numpy as np


def number(value: float) -> str:
    """The shortest text that reads back as the same double, with no exponent."""
    return np.format_float_positional(value + 0.0, trim="-")
