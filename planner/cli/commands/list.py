"""`planner list`."""

from planner.cli import terminal


def command() -> None:
    """List the planners, the bundled scenarios and campaigns, and the test problems."""
    from planner.campaigns.campaign import bundled_campaigns
    from planner.formats.toml import read_toml
    from planner.planners.catalog import METHODS, kinds_with, planner_descriptions
    from planner.problems.functions import descriptions
    from planner.scenario.loading import bundled_scenarios

    terminal.say("Planners")
    terminal.print_rows(
        (name, text + (f" ({', '.join(kinds_with(name))})" if name in METHODS else ""))
        for name, text in planner_descriptions().items()
    )
    terminal.say("\nBundled scenarios")
    terminal.print_rows((name, read_toml(file)["kind"]) for name, file in bundled_scenarios().items())
    terminal.say("\nBundled campaigns")
    terminal.say("  " + "  ".join(bundled_campaigns()))
    terminal.say("\nTest problems")
    terminal.print_rows(descriptions().items())
