"""Telling the user which stored runs no longer stand, though nothing that they asked for has changed."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from planner.campaigns.campaign import Campaign, Cell
from planner.campaigns.running.store import Store
from planner.core.errors import InputWarning, first_few

_NAMES_SHOWN = 12


def warn_of_outdated_runs(campaign: Campaign, store: Store, folder: Path) -> None:
    """The store notes, for each cell's settings, the key and the rules under which they last ran."""
    noted = store.note("revisions") or {}
    changed: list[Cell] = []
    by_rule: dict[str, list[Cell]] = {}
    for cell in campaign.cells:
        key, rules = noted.get(cell.settings_key, (cell.first_key, ()))
        if key != cell.key and store.has_runs(key) and not store.has_runs(cell.key):
            new_rules = [rule for rule in cell.new_rules if rule not in rules]
            for cells in [by_rule.setdefault(rule, []) for rule in new_rules] or [changed]:
                cells.append(cell)
    causes = [
        (f"{rule}, which bears on {_listed(c.problem.name for c in cells)}", cells) for rule, cells in by_rule.items()
    ]
    if changed:
        causes.insert(0, (f"the code of {_listed(cell.entrant.name for cell in changed)} has changed", changed))
    for cause, cells in causes:
        warnings.warn(
            f"Since the runs in {folder} were stored, {cause}. Those runs of "
            f"{_listed(cell.entrant.label for cell in cells)} are made again, and the old ones are left out.",
            InputWarning,
            stacklevel=3,
        )
    store.set_note("revisions", noted | {cell.settings_key: (cell.key, cell.new_rules) for cell in campaign.cells})


def _listed(names: Iterable[str]) -> str:
    return first_few(dict.fromkeys(names), _NAMES_SHOWN)
