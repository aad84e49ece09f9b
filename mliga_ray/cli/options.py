"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

BUDGET_OPTIONS = (
    ("--time-limit", float, "SECONDS", "Stop after this long."),
    ("--time-factor", float, "R", "Stop after R * jobs * machines milliseconds."),
    ("--max-evaluations", int, "N", "Stop after pricing N candidates."),
    ("--evaluation-factor", float, "K", "Stop after K * jobs * machines evaluations."),
    ("--max-iterations", int, "N", "Stop after N iterations."),
)


def budget_options(command: Command) -> Command:
    """Add the limits, which arrive as keyword arguments named like the fields of `Budget`."""
    for flag, kind, metavar, text in reversed(BUDGET_OPTIONS):
        command = click.option(flag, type=kind, metavar=metavar, help=text)(command)
    return command
