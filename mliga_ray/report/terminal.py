"""A report as text."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from mliga_ray.report.contents import Report, Section
from mliga_ray.report.table import Table

PROSE_WIDTH = 100
UNLIMITED_WIDTH = 1000


def print_report(report: Report) -> None:
    console = Console()
    _say(console, report.title, "bold")
    for note in report.notes:
        _say(console, note)
    _print_tables(console, [report.progress])
    print_sections(report.sections)
    _print_tables(console, [report.below_table])


def print_sections(sections: Iterable[Section]) -> None:
    console = Console()
    for section in sections:
        console.print()
        _say(console, section.title, "bold underline")
        _say(console, section.finding)
        _print_tables(console, section.new_tables)


def _say(console: Console, text: str, style: str = "") -> None:
    for line in Text(text).wrap(console, min(console.width, PROSE_WIDTH)):
        console.print(Text(line.plain.rstrip(), style))


def _print_tables(console: Console, tables: Iterable[Table]) -> None:
    for table in tables:
        if table.rows:
            console.print()
            _say(console, table.title, "bold")
            _print_grid(console, table)
            more = len(table.rows) - len(table.rows[: table.lead])
            rest = f" The other {more:,} rows are in --html, --csv and --json." if more else ""
            _say(console, table.note + rest, "dim")


def _print_grid(console: Console, table: Table) -> None:
    """At its own width whatever the terminal's, since rich would cut digits to make it fit."""
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for column in table.columns:
        grid.add_column(Text(column.heading), justify="left" if column.is_text else "right")
    for row in table.shown()[: table.lead]:
        grid.add_row(*(Text(text, "bold" if stands_out else "") for text, stands_out in row))
    Console(file=console.file, width=UNLIMITED_WIDTH).print(grid)
