"""Evaluate many targets on one design, with the work that they have in common done once."""

from collections.abc import Iterator, Sequence

from pipeline.sweep.task import Target
from samplers.base import Array
from samplers.shared_design import SharedDesign

#: A design's quantiles are kept for its other targets only up to this many values. With their
#: exponentials, logarithms and reordered copies they then take about 100 MB.
MAX_SHARED = 2**21


class SharedEvaluation:
    """Each target's outputs have the bits that they would have alone."""

    def __init__(self, targets: Sequence[Target]) -> None:
        order = sorted(range(len(targets)), key=lambda t: (*_kinship(targets[t]), targets[t].call))
        self._steps = [(t, targets[t], targets[t].call) for t in order]
        mappings = {id(each.inputs): each.inputs for each in targets if each.inputs}
        kinds = {each for inputs in mappings.values() for each in inputs.marginals}
        # A lone mapping gains too if its model can take contiguous columns.
        pays = len(mappings) > 1 or any(each.inputs and each.model.any_layout for each in targets)
        self._most_shared = MAX_SHARED // len(kinds) if pays else 0

    def __call__(self, u: Array) -> Iterator[tuple[int, Array]]:
        """Each target's position, and all its model's outputs."""
        # With no more points than inputs, a correlation is imposed in another way.
        shared = SharedDesign(u) if u.size <= self._most_shared and len(u) > u.shape[1] else None
        last: tuple[int, ...] = ()
        for t, target, call in self._steps:
            inputs = target.inputs
            if call[:2] != last[:2]:
                x = u[:, : target.d]  # Frees the last points before the next are made.
                if inputs:
                    x = shared.transform(inputs) if shared else inputs.transform(x)
            if call != last:
                if shared and inputs and (form := target.termwise):
                    outputs = form.combine(x, shared.view(inputs, form.each))
                else:
                    outputs = target.evaluate(x)
            last = call
            yield t, outputs


def _kinship(target: Target) -> tuple[float, int]:
    """Puts those targets in a row that can share a reordering: one correlation at rising widths."""
    return target.dependence[0][0][1] if target.dependence else 0.0, target.d
