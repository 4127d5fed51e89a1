"""The points at which a model failed, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipeline.runs.points_file import csv_lines, heading, rows_of
from pipeline.store.atomic import replace
from pipeline.store.folder import plain_disk_errors
from pipeline.terminal import first_few
from samplers.base import Array
from samplers.inputs import Inputs


class Failures:
    """Those of one run. It tries all earlier ones again, so its file replaces theirs."""

    def __init__(self, store: Path, inputs: Inputs) -> None:
        self.path = store.parent / f"{store.name.removesuffix('.zarr')}.failures.csv"
        self._store, self._inputs = store, inputs
        self._points: list[tuple[str, Array, Sequence[str]]] = []
        self._reasons: Counter[str] = Counter()

    def __len__(self) -> int:
        return self._reasons.total()

    def fresh(self) -> "Failures":
        """An empty list for the same file."""
        return Failures(self._store, self._inputs)

    def add(self, design: str, x: Array, reasons: Sequence[str]) -> None:
        self._points.append((design, x, reasons))
        self._reasons.update(reasons)

    def summary(self) -> str:
        lines = [f"{count:,} x {reason}" for reason, count in self._reasons.most_common()]
        return first_few(f"{len(self):,} failed evaluations are listed in {self.path}:", lines, 3)

    def save(self) -> None:
        with plain_disk_errors(self.path):
            if self._points:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                replace(self.path, "".join(csv_lines(self._rows())).encode(errors="replace"))
            else:
                self.path.unlink(missing_ok=True)

    def _rows(self) -> Iterator[list[float | str]]:
        yield [*heading(self._inputs, "design", "reason")]
        for design, x, reasons in self._points:
            for row, reason in zip(rows_of(self._inputs, x), reasons, strict=True):
                yield [*row, design, reason]
