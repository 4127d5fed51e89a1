"""Monte Carlo sampling."""

from dataclasses import dataclass

from samplers import _small
from samplers.base import Array, ColumnSampler, Fill, Stream


@dataclass(frozen=True)
class MonteCarlo(ColumnSampler):
    """Independent uniform points: the first n of one stream."""

    independent = True
    extends_with_n = True

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        key = stream.key("mcs")

        def fill(first: int, out: Array) -> None:
            if _small.is_quicker(out.size):
                _small.uniform(key, first, out)
            else:
                from samplers import _kernels

                _kernels.uniform(key, first, out)

        return fill
