"""The points at which a model failed, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipeline.models.call.run_folders import LOG_IS
from pipeline.models.curves import names_in, owners
from pipeline.runs.csv_file import csv_lines, heading, rows_of
from pipeline.store.atomic import replacing
from pipeline.store.folder import FAILURES, beside, plain_disk_errors
from pipeline.terminal import counted, first_few, in_words
from samplers.base import Array
from samplers.inputs import Inputs


class Failures:
    """Those among the points that one command needed. Its file replaces any earlier one.

    Attributes
    ----------
    by_output
        For each output that is asked for, how many of these points lack it.
    """

    def __init__(self, store: Path, inputs: Inputs) -> None:
        self.path = beside(store) / f"{store.name.removesuffix('.zarr')}{FAILURES}"
        self._inputs = inputs
        self._points: list[tuple[str, Array, Sequence[str]]] = []
        self._reasons: Counter[str] = Counter()
        self._examples: dict[str, str] = {}
        self.by_output: Counter[str] = Counter()

    def __len__(self) -> int:
        return self._reasons.total()

    def add(self, design: str, x: Array, reasons: Sequence[str]) -> None:
        if reasons:
            self._points.append((design, x, reasons))
            for reason in reasons:
                self._reasons[cause := reason.partition(LOG_IS)[0]] += 1
                self._examples.setdefault(cause, reason)

    def bias(self, model: str, outputs: tuple[str, ...]) -> str:
        """The warning for results that leave these runs out."""
        hit = names_in(tuple(+self.by_output))
        which = f" for {in_words(hit)}" if 0 < len(hit) < len(names_in(outputs)) else ""
        return (
            f"failed evaluations were left out, so the results{which} describe only the inputs at "
            f"which {model} works, and may be biased.\n{self.summary()}"
        )

    def summary(self) -> str:
        """Runs with the same cause are shown by the first of them."""
        lines = [f"{n:,} x {self._examples[cause]}" for cause, n in self._reasons.most_common()]
        verb = "is" if len(self) == 1 else "are"
        text = first_few(
            f"{counted(len(self), 'failed evaluation')} {verb} listed in {self.path}:", lines, 3
        )
        if set(self.by_output.values()) <= {len(self)}:
            return text
        labels = tuple(self.by_output)
        worst = Counter[str]()
        for label, name in zip(labels, owners(labels), strict=True):
            worst[name] = max(worst[name], self.by_output[label])
        counts = [f"{name} in {counted(n, 'run')}" for name, n in (+worst).most_common()]
        return (
            f"{text}\nA run's other outputs are still used when one fails. These failed: "
            f"{in_words(counts, 5)}."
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
