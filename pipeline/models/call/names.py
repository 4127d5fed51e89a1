"""When a name that the user gives is the same as one in their model."""

import re
import unicodedata


def folded(name: str) -> str:
    """Its letters and digits, without case and accents.

    >>> folded("Débit max"), folded("debit_max")
    ('debitmax', 'debitmax')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name)).casefold()
