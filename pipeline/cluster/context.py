"""What every command that computes begins with: a store's lock, its record, and a cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline.cluster.runner import Job, Runner
from pipeline.store.folder import claim
from pipeline.store.manifest import attributes_of
from pipeline.store.provenance import Provenance

Start = Callable[[], AbstractContextManager[Runner]]


@dataclass(frozen=True)
class ExecutionContext:
    """Where a command keeps its results, and where it computes them.

    Attributes
    ----------
    start
        Opens the cluster.
    config
        The resolved configuration, for the record.
    time_limit
        Seconds that one cell, reference or piece of a study may take.
    """

    store: Path
    start: Start
    config: dict[str, Any] = field(default_factory=dict)
    time_limit: float | None = None

    @contextmanager
    def open(self, kind: str) -> Iterator[Runner]:
        """Be the only writer of a store of this kind. The cluster starts with its first job."""
        attributes_of(self.store, kind)  # Refuse a stranger's folder before leaving a lock by it.
        with claim(self.store), ExitStack() as stack:
            yield _OnDemand(self.start, stack)

    def provenance(self, attributes: dict[str, Any]) -> Provenance:
        """Add this command to the record in a store's attributes."""
        return Provenance(attributes, self.config)


class _OnDemand:
    def __init__(self, start: Start, stack: ExitStack) -> None:
        self._start, self._stack = start, stack

    @property
    def slots(self) -> int:
        return self._runner.slots

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        return self._runner.run(jobs, time_limit, isolate)

    @cached_property
    def _runner(self) -> Runner:
        return self._stack.enter_context(self._start())
