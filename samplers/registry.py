"""The table of samplers' names."""

from pkgutil import resolve_name
from typing import Any

from samplers.base import MAX_D, MAX_N, Array, Sampler, Stream
from samplers.errors import unknown
from samplers.options import build, convert, require
from samplers.usage import note

# Named, not imported: a run loads only the samplers that it uses.
SAMPLERS = {
    "mcs": "samplers.monte_carlo:MonteCarlo",
    "lhs": "samplers.latin:LatinHypercube",
    "median_lhs": "samplers.latin:MedianLatinHypercube",
    "hss": "samplers.hammersley:Hammersley",
    "leaped_hss": "samplers.hammersley:LeapedHammersley",
    "sobol": "samplers.sobol:Sobol",
    "sobol_2008": "samplers.scipy_sobol:Sobol2008",
    "scrambled_sobol": "samplers.scipy_sobol:ScrambledSobol",
    "lhs_hss": "samplers.paired:LatinHammersley",
    "lhs_sobol": "samplers.paired:LatinSobol",
    "stratified": "samplers.stratified:Stratified",
    "best_of_5_lhs": "samplers.maximin:BestOfLatinHypercubes",
    "sle": "samplers.sle:SuccessiveLocalEnumeration",
    "tpsle": "samplers.tpsle:TranslationalPropagation",
    "scrambled_halton": "samplers.halton:ScrambledHalton",
    "lattice": "samplers.lattice:ShiftedLattice",
    "latin_supercube": "samplers.supercube:LatinSupercube",
    "optimised_lhs": "samplers.optimised:OptimisedLatinHypercube",
    "orthogonal_lhs": "samplers.orthogonal:OrthogonalLatinHypercube",
    "ortho_sobol": "samplers.ortho_sobol:OrthogonalSobol",
}


def make(name: str, /, **options: Any) -> Sampler:
    """The sampler called `name`, with its options checked."""
    if name not in SAMPLERS:
        raise unknown("sampler", name, SAMPLERS)
    kind: type[Sampler] = resolve_name(SAMPLERS[name])
    sampler = build(kind, options, name)
    note("sampler", name, sampler.revision)
    return sampler


def sample(name: str, n: int, d: int, seed: int = 0, **options: Any) -> Array:
    """Draw a design in the unit cube.

    Parameters
    ----------
    name : str
        A sampler, such as `mcs`, `lhs`, `hss`, `sobol` or `lhs_sobol`.
    n, d : int
        The number of points and of dimensions.
    seed : int
        The same seed gives the same points: those of replicate 0 in a grid with that seed.
    **options
        The sampler's own, such as `pairing="restricted"` for `lhs_sobol`.

    Returns
    -------
    numpy.ndarray
        An (n, d) float64 array, strictly inside (0, 1).

    Raises
    ------
    ValueError
        For an unknown name or option, or a size that the sampler cannot serve.

    Examples
    --------
    >>> import samplers
    >>> samplers.sample("sobol", 3, 2)
    array([[0.5 , 0.5 ],
           [0.75, 0.25],
           [0.25, 0.75]])
    """
    n, d, seed = convert(n, int, "n"), convert(d, int, "d"), convert(seed, int, "seed")
    require("n", n, 1, MAX_N)
    require("d", d, 1, MAX_D)
    require("seed", seed, 0)
    return make(name, **options).draw(n, d, Stream(seed))
