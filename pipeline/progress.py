"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
from functools import cache
from time import monotonic
from types import TracebackType
from typing import TYPE_CHECKING, Self

from pipeline.terminal import duration

if TYPE_CHECKING:
    import rich.progress

#: Plain lines start this many seconds apart, and thin out so that a long run's log stays short.
LINE_SECONDS = 5.0

_bars: "set[rich.progress.Progress]" = set()


def notice(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@cache
def _give_way_to_debuggers() -> None:
    """A bar would draw over the prompt of a `breakpoint()` in a model."""

    def hook(event: str, arguments: object) -> None:
        if event == "builtins.breakpoint":
            while _bars:
                _bars.pop().stop()

    sys.addaudithook(hook)


class Progress:
    """Counts finished `things`, and estimates the time left from the share of `work` done.

    `later` is the most work that further rounds may add.
    """

    def __init__(self, work: float, count: int, things: str, later: float = 0) -> None:
        self._work, self._count, self._things = work or 1.0, count, things
        self._worked, self._counted, self._later = 0.0, 0, later
        self._start = monotonic()
        # The pace is measured from the first result, since what comes before is not repeated.
        self._first: tuple[float, float] | None = None
        self._next = self._start + LINE_SECONDS
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

            columns = SpinnerColumn(), BarColumn(30), TextColumn("{task.description}", markup=False)
            self._bar = Progress(
                *columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=4
            )
            self._bar.add_task(self._line(), total=self._work)
            self._bar.start()
            _give_way_to_debuggers()
            _bars.add(self._bar)
            self._next = self._start
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        if self._bar or kind is None:
            self._show()
        if self._bar:
            self._bar.stop()
            _bars.discard(self._bar)

    def advance(self, work: float, count: int = 0) -> None:
        self._worked += work
        self._counted += count
        now = monotonic()
        self._first = self._first or (now, self._worked)
        if now >= self._next and self._counted < self._count:
            self._next = now + (0.1 if self._bar else max(LINE_SECONDS, (now - self._start) / 20))
            self._show()

    def _show(self) -> None:
        if self._bar:
            done = self._work if self._counted >= self._count else self._worked
            self._bar.update(self._bar.task_ids[0], completed=done, description=self._line())
        else:
            notice(self._line())

    def _line(self) -> str:
        counted = f"{self._counted:,} of {self._count:,} {self._things}"
        if self._counted >= self._count:
            return f"100%  {counted} in {duration(monotonic() - self._start)}"
        line = f"{self._worked / self._work:4.0%}  {counted}"
        if self._first and (worked := self._worked - self._first[1]) > 0:
            pace = (monotonic() - self._first[0]) / worked
            if monotonic() - self._first[0] >= 1:
                left = max(0, self._work - self._worked)
                line += f", about {duration(pace * left)} left"
                if self._later:
                    line += (
                        f" in this round and up to {duration(pace * (left + self._later))} in all"
                    )
        return line
