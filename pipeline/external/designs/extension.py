"""The next points for the runs in a file."""

import numpy as np

from pipeline.external.designs.boxes import Boxes, Mask
from pipeline.external.designs.found import Design, families
from pipeline.external.designs.recognition import Recognised, named_sampler, recognise
from pipeline.external.designs.strata import added
from pipeline.progress import notice
from pipeline.runs.design import Points, draw_from
from pipeline.runs.run_set import RunSet
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import counted
from samplers.base import Array, Sampler, Stream
from samplers.errors import BadInput
from samplers.inputs import Inputs

_MOST_ATTEMPTS = 16


def next_points(
    results: RunSet, inputs: Inputs, settings: DesignSettings, *, is_sampler_named: bool = False
) -> Points:
    """`settings.n` new points; by default as many as the design has, which doubles it.

    The largest design in the file goes on, or the largest by the sampler that the user named. If
    none can, the points are an independent design.
    """
    recognised = recognise(results, inputs, settings)
    notice(recognised.description)
    name, sampler = named_sampler(settings)
    candidates = families(recognised.designs)
    if is_sampler_named:
        candidates = [f for f in candidates if _is_by(f[0], sampler)]
    family, seed = candidates[0] if candidates else [], settings.seed
    n = settings.n or sum(len(d.u) for d in family) or len(results.x) - len(recognised.repeats)
    if not n:
        raise BadInput(f"design.n is required, because {results.label} holds no runs.")
    if family:
        first, own = family[0], family[0].sampler
        if own is None or (first.can_multiply and len(family) == 1):
            return _unrun(_multiplied(first, n, inputs), results, inputs)
        if own.extends_with_n:
            return _unrun(_continued(family, own, n, inputs), results, inputs)
        if own.randomised:
            name, sampler, seed = first.name, own, first.stream.seed
    points = _fresh(results, inputs, recognised, sampler, seed, n)
    reason = "That design cannot grow" if family else f"The file holds no {name} design"
    notice(
        f"{reason}, so the {counted(n, 'new point')} form a separate {name} design. "
        "An estimate uses the old and the new runs together."
    )
    return points


def _is_by(design: Design, sampler: Sampler) -> bool:
    return sampler.latin if design.sampler is None else design.sampler == sampler


def _multiplied(design: Design, n: int, inputs: Inputs) -> Array:
    size, d = design.u.shape
    if n % size:
        nearest = [f"{k * size}" for k in (n // size, n // size + 1) if k]
        raise BadInput(
            f"design.n: got {n:,}, but a Latin hypercube of {counted(size, 'point')} stays Latin "
            f"only if it gains a multiple of {size:,}. Give {' or '.join(nearest)}."
        )
    u = added(design.u, n // size + 1, inputs, design.stream)
    pairing = "" if design.is_unbiased or d == 1 else " They are paired as in lhs."
    notice(f"With {counted(n, 'new point')} it is a Latin hypercube of {size + n:,}.{pairing}")
    return u


def _continued(family: list[Design], sampler: Sampler, n: int, inputs: Inputs) -> Array:
    """Each replicate gains an equal share. A correlation is imposed row by row."""
    shares = [n // len(family) + (k < n % len(family)) for k in range(len(family))]
    shortest_first = sorted(family, key=lambda design: len(design.u))
    tails = [
        sampler.draw(len(design.u) + share, len(inputs), design.stream)[len(design.u) :]
        for design, share in zip(shortest_first, shares, strict=True)
    ]
    which = "The sequence" if len(family) == 1 else "Each replicate"
    notice(f"{which} goes on where it stopped, with {counted(n, 'new point')} in all.")
    return inputs.coupled(np.vstack(tails))


def _fresh(
    results: RunSet, inputs: Inputs, recognised: Recognised, sampler: Sampler, seed: int, n: int
) -> Points:
    """The first replicate that the file does not hold."""
    same = [d for d in recognised.designs if d.sampler == sampler and d.stream.seed == seed]
    first = max((design.stream.replicate % 2**32 + 1 for design in same), default=0)
    for replicate in range(first, first + (_MOST_ATTEMPTS if sampler.randomised else 1)):
        points = draw_from(sampler, n, inputs, Stream(seed, replicate))
        boxes = Boxes.around(points.x, np.zeros_like(points.x), inputs)
        # A few may meet a rounded row by chance.
        if _is_run((boxes.low + boxes.high) / 2, results, inputs).sum() <= n // 1000:
            return points
    raise BadInput(
        f"design.sampler: its design of {counted(n, 'point')} would repeat runs in "
        f"{results.label}. Name a randomised sampler, such as lhs or scrambled_sobol."
    )


def _unrun(u: Array, results: RunSet, inputs: Inputs) -> Points:
    if (is_run := _is_run(u, results, inputs)).any():
        notice(f"Of those, {is_run.sum():,} are in {results.label} already, and are left out.")
    return Points(inputs, inputs.ppf(u[~is_run]), None)


def _is_run(u: Array, results: RunSet, inputs: Inputs) -> Mask:
    """Which points the file holds, by digits so many that this cannot be chance."""
    is_run = np.zeros(len(u), bool)
    if len(results.x):
        boxes = Boxes.around(results.x, results.rounding, inputs)
        is_run[boxes.pairs(u, np.flatnonzero(boxes.is_sharp(50 * len(u) * len(boxes))))[0]] = True
    return is_run
