"""Seeded flights across 8 km of mountains, from valley to valley, under a climb limit."""

import math

import numpy as np

from planner.world.terrain import Hills

_WIDTH = 8000.0


def _crossing(rng, terrain, height):
    """Between the lowest of a few spots near two opposite sides."""
    heading = rng.uniform(0, 2 * math.pi)
    middles = _WIDTH * (0.5 + np.outer([-0.42, 0.42], [math.cos(heading), math.sin(heading)]))
    spots = middles[:, None] + rng.uniform(-500, 500, (2, 8, 2))
    ground = height(spots[..., 0], spots[..., 1])
    start, goal = ([*spots[end, ground[end].argmin()].tolist(), float(ground[end].min()) + 60] for end in (0, 1))
    return {
        "kind": "flight",
        "start": start,
        "goal": goal,
        "bounds": {"x": [0, _WIDTH], "y": [0, _WIDTH], "z": [0, 3000]},
        "terrain": terrain,
        "vehicle": {"clearance": 30, "max_climb_deg": rng.uniform(6, 20)},
    }


def smooth_mountains(seed):
    rng = np.random.default_rng(seed)
    peaks = np.column_stack(
        [rng.uniform(800, 7200, (40, 2)), rng.uniform(300, 900, 40), rng.uniform(250, 700, (40, 2))]
    )
    table = [{"center": row[:2], "height": row[2], "spread": row[3:]} for row in peaks.tolist()]
    return _crossing(rng, {"peaks": table}, Hills(0.0, peaks).height)


def ridged_mountains(seed, folder, cells=257):
    """An elevation model with sharp ridges and 1,400 m of relief, written into `folder`."""
    rng = np.random.default_rng(seed)
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(cells) * cells] * 2))
    noise = np.fft.ifft2(np.fft.fft2(rng.normal(size=waves.shape)) * (waves > 0) / (waves**2 + 4) ** 1.15).real
    heights = (1400 * (1 - np.abs(noise) / np.abs(noise).max()) ** 2 + 100).round(1)
    file, cell = folder / f"ridges-{seed}.asc", _WIDTH / (cells - 1)
    header = f"ncols {cells}\nnrows {cells}\nxllcenter 0\nyllcenter 0\ncellsize {cell}"
    np.savetxt(file, heights[::-1], "%.1f", header=header, comments="")

    def height(x, y):
        column, row = (x / cell).astype(int), (y / cell).astype(int)
        return np.max([heights[row + up, column + right] for up in (0, 1) for right in (0, 1)], axis=0)

    return _crossing(rng, {"file": str(file)}, height)
