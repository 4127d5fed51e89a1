"""Cut tasks into jobs of even length: long enough to be worth sending, short enough to share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline.sweep.task import Task
from pipeline.sweep.trajectories import TrajectoryJob

#: Bounds on a job's estimated seconds.
SHORTEST, LONGEST = 0.02, 0.5
JOBS_PER_SLOT = 8
#: Bounds the size of a job's message and of its result.
MAX_TASKS = 200
#: Each part of a task rewrites all its cells, so it must be worth twenty times what that takes.
SECONDS_PER_CELL = 20 * 0.0007


def batches(tasks: Sequence[Task], slots: int) -> Iterator[TrajectoryJob]:
    """Costly tasks come first, and within one the large sizes, so that the tail is short."""
    costs = [task.cost for task in tasks]
    length = min(LONGEST, max(SHORTEST, sum(costs) / (JOBS_PER_SLOT * slots)))
    held: list[Task] = []
    held_cost = 0.0
    for k in sorted(range(len(tasks)), key=lambda k: -costs[k]):
        for part in _split(tasks[k], costs[k], length):
            cost = part.cost
            # Estimates hold only within a sampler: some take seconds for a small design.
            if held and (
                held_cost + cost > length
                or len(held) == MAX_TASKS
                or held[0].sampler is not part.sampler
            ):
                yield TrajectoryJob(tuple(held))
                held, held_cost = [], 0.0
            held.append(part)
            held_cost += cost
    if held:
        yield TrajectoryJob(tuple(held))


def one_by_one(tasks: Sequence[Task]) -> Iterator[TrajectoryJob]:
    """A job for each target alone, so that a failure or a time limit concerns that cell only."""
    return (TrajectoryJob((alone,)) for task in tasks for alone in task.apart())


def _split(task: Task, cost: float, length: float) -> Iterator[Task]:
    """Parts with fewer sizes each. Sizes that share their evaluations stay together."""
    length = max(length, SECONDS_PER_CELL * sum(map(len, task.cells)))
    if cost <= length or task.is_nested or (task.by_columns and task.sampler.tail_extends_with_n):
        yield task
        return
    share = sum(task.sizes) * length / cost
    end, points = len(task.sizes), 0
    for start in reversed(range(end)):
        points += task.sizes[start]
        if points >= share or start == 0:
            yield replace(task, sizes=task.sizes[start:end])
            end, points = start, 0
