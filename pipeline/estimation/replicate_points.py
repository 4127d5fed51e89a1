"""Independent replicates of a design, which grow without giving up a point."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from samplers.base import Array, Sampler, Stream
from samplers.errors import BadInput, NotApplicable

REPLICATES = 16
FIRST_SIZE = 16

_ADVICE = "Use scrambled_sobol, scrambled_halton, lhs or mcs."


def rounds(
    sampler: Sampler, d: int, budget: int, seed: int, reserve: int = 0
) -> Iterator[tuple[int, Array, Array]]:
    """Yield `(axis, u, weights)`: new points, (replicates, n, d), to be joined on along `axis`.

    Each round doubles the replicates' length (axis 1), which keeps a net balanced. What is then
    left of the budget buys more replicates (axis 0). `reserve` of it is left unspent, and moves no
    point of the first round: that has fewer replicates if it must.
    """
    if not sampler.randomised:
        raise BadInput(
            "the sampler is deterministic, so its replicates are all the same and cannot show "
            f"the error of an estimate. {_ADVICE}"
        )
    if sampler.selected:
        raise BadInput(
            "the sampler selects its points to meet a criterion, which can bias an estimate in a "
            f"way that no confidence interval shows. {_ADVICE}"
        )
    replicates = min(REPLICATES, budget)
    blocks: list[tuple[int, int]] = []
    n = 0

    def draw(which: range, parts: list[tuple[int, int]]) -> tuple[Array, Array]:
        drawn = [[_block(sampler, d, seed, r, *part) for part in parts] for r in which]
        u, weights = (
            np.array([np.concatenate([b[k] for b in row]) for row in drawn]) for k in (0, 1)
        )
        return u, weights

    while size := _next_size(sampler, d, n, budget // replicates - n):
        blocks.append((n, size))
        if n == 0:
            budget -= reserve
            if (replicates := min(replicates, budget // size)) < 1:
                raise BadInput(
                    f"estimate.budget: the trial of the model took {reserve} of the runs, which "
                    "leaves too few for an estimate. Raise the budget."
                )
        u, weights = draw(range(replicates), blocks[-1:])
        if n == 0:
            _refuse_shared_bias(u)
        yield 1, u, weights
        n += size
    if n == 0:
        reason = sampler.obstacle(budget // replicates, d)
        raise NotApplicable(
            f"a budget of {budget:,} is too small for {replicates} designs: {reason}."
        )
    if budget // n > replicates:
        yield 0, *draw(range(replicates, budget // n), blocks)


def _refuse_shared_bias(u: Array) -> None:
    """Replicates cannot show an error that they all make."""
    if len(u) < 2:
        return
    values, order = np.sort(u, axis=1), np.argsort(u, axis=1)
    if (values == values[0]).all(axis=(0, 1)).any():
        shared = "gives an input the same values"
    elif min(u.shape[1:]) > 1 and (order == order[0]).all():
        shared = "pairs the inputs in the same way"
    else:
        return
    raise BadInput(
        f"the sampler {shared} in every replicate, so the replicates share a bias that no "
        f"confidence interval shows. {_ADVICE}"
    )


def _next_size(sampler: Sampler, d: int, n: int, room: int) -> int:
    """How many points each replicate gains: the size nearest to a doubling that can be served."""
    wanted = n or min(FIRST_SIZE, 2 ** (room.bit_length() - 1))
    if wanted > room:
        return 0
    start = n if sampler.extends_with_n else 0
    sizes = chain(range(wanted, min(room, 4 * wanted + d * d) + 1), range(wanted - 1, n // 2, -1))
    return next((size for size in sizes if not sampler.obstacle(start + size, d)), 0)


def _block(
    sampler: Sampler, d: int, seed: int, replicate: int, start: int, size: int
) -> tuple[Array, Array]:
    """A sequence goes on from `start`; any other sampler adds an independent design."""
    if sampler.extends_with_n:
        return sampler.draw(start + size, d, Stream(seed, replicate))[start:], np.ones(size)
    stream = Stream(seed, replicate + (start << 32))
    u, weights = sampler.draw(size, d, stream), sampler.weights(size, d, stream)
    return u, np.ones(size) if weights is None else weights * size
