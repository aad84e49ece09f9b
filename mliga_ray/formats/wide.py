"""Tables with a row per job and a column per machine."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mliga_core.errors import InputError
from mliga_ray.formats import words
from mliga_ray.formats.body import Body
from mliga_ray.formats.cells import label, quoted
from mliga_ray.formats.columns import (
    find_job_column,
    find_machine_columns,
    refuse_column,
    route_columns,
)
from mliga_ray.formats.grid import Grid, check_size_at, find_machines, find_name, read_times
from mliga_ray.formats.options import Options

SURE_EVIDENCE = 5
"""How many jobs it takes for a sum that fits to be no coincidence."""
SAMPLE = 30
ROUNDING = 2e-3
"""Exported totals are sums of the times before they were rounded for display."""


def read_wide(body: Body, options: Options) -> Grid:
    title = body.table.title
    check_size_at(title, max(1, len(body.rows) - 1), 1)  # the last row may be totals
    job_column, machines = _choose_columns(body, options)
    check_size_at(title, max(1, len(body.rows) - 1), len(machines))
    _check_routes(body)
    grid = read_times(
        list(zip(*(body.columns[column] for column in machines), strict=True)),
        lambda job, machine: body.place(job, machines[machine]),
        options,
        separator=body.table.separator,
        units=[body.units[column] for column in machines],
    )
    names = (
        [""] * len(body.rows)
        if job_column is None
        else [label(row[job_column]) for row in body.rows]
    )
    if _ends_in_totals(body, grid.times, names, job_column):
        grid.times, names = grid.times[:-1], names[:-1]
    if options.machines is None:
        kept = _without_totals_column(body, grid.times, machines)
        grid.times, machines = grid.times[:, kept], [machines[index] for index in kept]
    if job_column is not None:
        grid.job_names = checked_names(names, "job", lambda job: body.place(job, job_column))
    if any(body.headings[column] for column in machines):
        grid.machine_names = _machine_names(body, machines, chosen=options.machines is not None)
    return grid


def checked_names(names: list[str], kind: str, place: Callable[[int], str]) -> list[str]:
    seen: set[str] = set()
    for index, name in enumerate(names):
        if not name:
            raise InputError(f"{place(index)}: the {kind} has no name")
        if name in seen:
            raise InputError(f"{place(index)}: duplicate {kind} name {quoted(name)}")
        seen.add(name)
    return names


def _choose_columns(body: Body, options: Options) -> tuple[int | None, list[int]]:
    title = body.table.title
    chosen = (
        [] if options.machines is None else find_machines(options.machines, body.headings, title)
    )
    if options.job_column is None:
        job_column = find_job_column(body, [c for c in body.used if c not in chosen])
    else:
        job_column = find_name(options.job_column, body.headings, title, "column")
        if job_column in chosen:
            raise InputError(f"{title}: {body.name(job_column)} cannot be both jobs and a machine")
    return job_column, chosen or find_machine_columns(body, job_column)


def _check_routes(body: Body) -> None:
    for column in route_columns(body):
        routes = [label(cell) for cell in body.columns[column]]
        for job, route in enumerate(routes):
            if route != routes[0]:
                raise InputError(
                    f"{body.place(job, column)}: the route {quoted(route)} is not the first job's, "
                    f"{quoted(routes[0])}: this is a job shop, not a flow shop"
                )


def _is_sum(total: NDArray[Any], parts: NDArray[Any]) -> bool:
    """Whether `total` adds up the rows of `parts`, at least two of which count."""
    sample = parts[:, :SAMPLE].astype(np.float64)
    adds_up = np.allclose(total[:SAMPLE].astype(np.float64), sample.sum(axis=0), ROUNDING, 0)
    return adds_up and np.count_nonzero(sample.any(axis=1)) > 1


def _ends_in_totals(
    body: Body, times: NDArray[Any], names: list[str], job_column: int | None
) -> bool:
    """Totals that no word announces. A job named like the one before it stays a job."""
    if len(times) < 3 or not _is_sum(times[-1], times[:-1]):
        return False
    name = names[-1]
    announced = words.mentions_total(name) or (job_column is not None and not name)
    if not announced and name and words.same_pattern(name, names[-2]):
        return False
    if announced or (len(times) > SURE_EVIDENCE and times.shape[1] > 1):
        body.notes.append("ignored the last job's row, which is the sum of the others")
        return True
    body.notes.append("the last job is the sum of the others; if it is a total, call it Total")
    return False


def _without_totals_column(body: Body, times: NDArray[Any], machines: list[int]) -> list[int]:
    everything = list(range(len(machines)))
    for index in (everything[-1], 0):
        heading, rest = body.headings[machines[index]], [i for i in everything if i != index]
        if words.machine_number(heading) is None and _is_sum(
            times[:, index], times[:SAMPLE, rest].T
        ):
            name = body.name(machines[index])
            if len(times) >= SURE_EVIDENCE or (any(body.headings) and not heading):
                body.notes.append(
                    f"ignored {name}, the sum of the other times (--machines chooses)"
                )
                return rest
            body.notes.append(f"{name} is the sum of the other times; if a total, use --machines")
    return everything


def _machine_names(body: Body, machines: list[int], *, chosen: bool) -> list[str]:
    names = [body.headings[column] for column in machines]
    if "" in names and not chosen:
        refuse_column(body, machines[names.index("")], "it has no heading")
    if chosen:
        names = [
            name if name and names.count(name) == 1 else f"{name} column {column + 1}".strip()
            for name, column in zip(names, machines, strict=True)
        ]
    return checked_names(names, "machine", lambda index: body.locate(0, machines[index]))
