"""Monte Carlo sampling."""

from dataclasses import dataclass
from functools import partial

from samplers.base import ColumnSampler, Fill, Stream


@dataclass(frozen=True)
class MonteCarlo(ColumnSampler):
    """Independent uniform points: the first n of one stream."""

    independent = True
    extends_with_n = True

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        from samplers import _kernels

        return partial(_kernels.uniform, stream.key("mcs"))
