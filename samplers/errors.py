"""Errors that a user can mend, with messages that say how."""

from collections.abc import Iterable
from difflib import get_close_matches


class BadInput(ValueError):
    """A value that cannot be used. The message says what was given, where, and what is allowed."""


class NotApplicable(BadInput):
    """A method cannot serve this size or dimension."""


def unknown(
    kind: str, given: object, allowed: Iterable[str], where: str = "", *, guess: bool = True
) -> BadInput:
    """The error for a name that is not among `allowed`, with a `guess` at the nearest that is.

    >>> print(unknown("sampler", "sobl", ["lhs", "sobol"], where="grid.samplers"))
    grid.samplers: unknown sampler 'sobl'. Did you mean 'sobol'? Allowed: lhs, sobol.
    """
    names = list(allowed)
    by_lower = {name.lower(): name for name in names}
    nearest = get_close_matches(str(given).lower(), by_lower, n=1)
    place = f"{where}: " if where else ""
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest and guess else ""
    return BadInput(
        f"{place}unknown {kind} {given!r}.{hint} Allowed: {', '.join(names) or 'none'}."
    )
