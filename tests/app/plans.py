"""Schedules timed by the textbook recurrence, and results made from them without a search."""

from pathlib import Path

from hypothesis import strategies as st

from mliga_ray import Instance, Result

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
AWKWARD_NAMES = ["=1+1", "<script>alert(1)</script>", "$x^$", "'=A1", "#N/A", "007", 'a,"b";ü']


def operations(instance, factories):
    """Rows of job, factory, position, machine, start and end."""
    rows = []
    for factory, jobs in enumerate(factories, start=1):
        free = [0] * instance.machines
        for position, job in enumerate(jobs, start=1):
            end = 0
            for machine, name in enumerate(instance.machine_names):
                start = max(end, free[machine])
                end = free[machine] = start + int(instance.problem.times[job, machine])
                span = instance.to_unit(start), instance.to_unit(end)
                rows.append((instance.job_names[job], factory, position, name, *span))
    return rows


def makespan_of(instance, factories):
    assert sorted(job for jobs in factories for job in jobs) == list(range(instance.jobs))
    return max(row[-1] for row in operations(instance, factories))


def result_of(instance, factories):
    makespan = makespan_of(instance, factories)
    return Result(
        instance=instance,
        algorithm="neh2",
        seed=1,
        makespan=makespan,
        factories=factories,
        lower_bound=instance.times.max().item(),
        runtime_seconds=0.5,
        evaluations=10,
        iterations=1,
        stop_reason="completed",
    )


def awkward_result():
    """Names that look like code, a zero time, decimals, and an idle factory."""
    times = [[1.5 + job, 0 if job == 2 else 2, 1.234] for job in range(len(AWKWARD_NAMES))]
    machines = ["@SUM(A1)", "<b>&", "-1+2"]
    instance = Instance(times, 3, name="<i>", job_names=AWKWARD_NAMES, machine_names=machines)
    return result_of(instance, [[4, 0, 2, 6], [], [5, 3, 1]])


@st.composite
def results(draw):
    machines, count = draw(st.integers(1, 4)), draw(st.integers(1, 3))
    row = st.lists(st.integers(0, 5), min_size=machines, max_size=machines)
    times, unit = draw(st.lists(row, min_size=1, max_size=7)), draw(st.sampled_from([1, 3, 10]))
    instance = Instance([[time / unit for time in job] for job in times], count)
    factories = [[] for _ in range(count)]
    for job in draw(st.permutations(range(len(times)))):
        factories[draw(st.integers(0, count - 1))].append(job)
    return result_of(instance, factories)
