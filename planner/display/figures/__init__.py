"""The matplotlib figure of a result, as its kind draws it."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from planner.core.files import replacing
from planner.display.figures import style
from planner.kinds import kind_of, world_of
from planner.results.result import Result
from planner.scenario.model import Scenario


def plot(result: Result) -> Figure:
    """The figure that `planner solve` saves, for further styling or for a notebook."""
    return kind_of(result.scenario).figure(result)


def save_figure(result: Result, file: Path) -> None:
    with replacing(file) as scratch:
        plot(result).savefig(scratch)


def draw_map(axes: Axes, scenario: Scenario) -> None:
    """The world from above, with no path."""
    world_of(scenario, "draw").draw_map(axes, scenario)


def plain_figure(result: Result) -> Figure:
    """The map and the convergence, for a world that has no figure of its own."""
    figure = style.new_figure()
    figure.suptitle(style.title_of(result))
    overhead, convergence = figure.subplots(1, 2)
    draw_map(overhead, result.scenario)
    style.draw_route(overhead, result)
    style.draw_convergence(convergence, result)
    return figure
