"""Faults that say who and when, and the matching of timed paths to a fleet's agents."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from planner.core.errors import InputError
from planner.paths.motion import Agent, Motion
from planner.paths.tracks import time_at, well_formed
from planner.verify.verdict import Fault

if TYPE_CHECKING:
    from planner.scenario.fleet import FleetScenario


@dataclass(frozen=True)
class TimedFault(Fault):
    """`who` names the agents at fault, and `when` is in seconds."""

    who: tuple[str, ...] = ()
    when: float = 0.0


def format_time(seconds: float) -> str:
    return f"{round(float(seconds), 3) + 0.0:.12g} s"


def format_names(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more


def timed(fault: Fault, agent: Agent) -> TimedFault:
    """A fault of an agent's route, with the agent's name and the time at which it is there."""
    when = time_at(agent, fault.where) if len(fault.where) == agent.path.shape[1] else 0.0
    message = f"agent '{agent.name}' at {format_time(when)}: {fault.message}"
    return TimedFault(fault.limit, message, fault.where, fault.amount, (agent.name,), when)


def worst(faults: Iterable[Fault], most: int = 10) -> list[Fault]:
    return sorted(faults, key=lambda fault: -fault.amount)[:most]


def agents_in_order(scenario: "FleetScenario", motion: Motion) -> tuple[Agent, ...]:
    """One well-formed track for each of the scenario's agents. They are matched by name, or else by their order."""
    if not motion.agents:
        raise InputError(
            f"{scenario.name} is a scenario in time, and this path has no times. Give a result, JSON with agents = "
            f"[{{ name, path, times }}], or a CSV table of agent, t, {', '.join('xyz'[: len(scenario.bounds)])}."
        )
    given = {agent.name: agent for agent in motion.agents}
    if len(motion.agents) != len(scenario.names):
        missing = [name for name in scenario.names if name not in given]
        raise InputError(
            f"the scenario has {len(scenario.names):,} agents, and there are paths for {len(motion.agents):,}. "
            + (f"None is named {format_names(missing)}." if missing else "Give one for each.")
        )
    agents = [given[name] for name in scenario.names] if given.keys() == set(scenario.names) else motion.agents
    return tuple(
        well_formed(name, agent.path, agent.times, len(scenario.bounds))
        for name, agent in zip(scenario.names, agents, strict=True)
    )
