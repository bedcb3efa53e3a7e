"""Small fleets on grids, and their optimum by a search over all agents' positions at once."""

import heapq
import itertools

import numpy as np


def grid_fleet(rows, ends, **keys):
    agents = [{"start": list(np.add(start, 0.5)), "goal": list(np.add(goal, 0.5))} for start, goal in ends]
    return {"kind": "ground", "moves": "grid", "map": {"rows": rows}, "agents": agents, **keys}


def random_fleet(seed, shape, agents):
    rng = np.random.default_rng(seed)
    blocked = rng.permutation(shape[0] * shape[1]).reshape(shape) < shape[0] * shape[1] // 4
    free = [(int(x), int(y)) for y, x in np.argwhere(~blocked)]
    starts, goals = ([free[each] for each in rng.permutation(len(free))[:agents]] for _ in range(2))
    return ["".join(".#"[int(cell)] for cell in row) for row in blocked], list(zip(starts, goals, strict=True))


def is_legal(rows, here, there):
    moves = {(a, b) for a, b in zip(here, there, strict=True) if a != b}
    return (
        all(0 <= y < len(rows) and 0 <= x < len(rows[0]) and rows[y][x] == "." for x, y in there)
        and all(abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1 and (b, a) not in moves for a, b in moves)
        and len(set(there)) == len(there)
    )


def optimum(rows, ends):
    """Dijkstra over (positions, who has settled for good); None if there is no plan."""
    starts, goals = zip(*ends, strict=True)
    queue, done = [(0, starts, (False,) * len(ends))], set()
    while queue:
        cost, here, settled = heapq.heappop(queue)
        if all(settled):
            return cost
        if (here, settled) in done:
            continue
        done.add((here, settled))
        for index in range(len(ends)):
            if here[index] == goals[index]:
                heapq.heappush(queue, (cost, here, (*settled[:index], True, *settled[index + 1 :])))
        choices = [
            [(x, y)] if stays else [(x, y), (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
            for (x, y), stays in zip(here, settled, strict=True)
        ]
        for there in itertools.product(*choices):
            if (there, settled) not in done and is_legal(rows, here, there):
                heapq.heappush(queue, (cost + settled.count(False), there, settled))
    return None
