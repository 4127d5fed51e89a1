"""The points at which a model failed, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipeline.runs.csv_file import csv_lines, heading, rows_of
from pipeline.store.atomic import replacing
from pipeline.store.folder import plain_disk_errors
from pipeline.terminal import counted, first_few
from samplers.base import Array
from samplers.inputs import Inputs


class Failures:
    """Those among the points that one command needed. Its file replaces any earlier one."""

    def __init__(self, store: Path, inputs: Inputs) -> None:
        self.path = store.parent / f"{store.name.removesuffix('.zarr')}.failures.csv"
        self._inputs = inputs
        self._points: list[tuple[str, Array, Sequence[str]]] = []
        self._reasons: Counter[str] = Counter()

    def __len__(self) -> int:
        return self._reasons.total()

    def add(self, design: str, x: Array, reasons: Sequence[str]) -> None:
        if reasons:
            self._points.append((design, x, reasons))
            self._reasons.update(reasons)

    def summary(self) -> str:
        lines = [f"{count:,} x {reason}" for reason, count in self._reasons.most_common()]
        verb = "is" if len(self) == 1 else "are"
        return first_few(
            f"{counted(len(self), 'failed evaluation')} {verb} listed in {self.path}:", lines, 3
        )

    def save(self) -> None:
        with plain_disk_errors(self.path):
            if self._points:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(self.path) as draft:
                    draft.write_bytes("".join(csv_lines(self._rows())).encode(errors="replace"))
            else:
                self.path.unlink(missing_ok=True)

    def _rows(self) -> Iterator[list[float | str]]:
        yield [*heading(self._inputs.names, "design", "reason")]
        for design, x, reasons in self._points:
            for row, reason in zip(rows_of(self._inputs, x), reasons, strict=True):
                yield [*row, design, reason]
