"""Keep users' text as text in the CSV files that a spreadsheet will open."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: str) -> str:
    """`cell`, behind an apostrophe if a spreadsheet would run it as a formula. Not for numbers.

    >>> as_text("=1+1"), as_text("load")
    ("'=1+1", 'load')
    """
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
