"""Categories in a table of runs: from their text to their positions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from pipeline.external.reading import words
from pipeline.external.reading.cells import spelled
from pipeline.external.reading.source import Source
from pipeline.store.csv_text import as_text
from samplers.errors import BadInput
from samplers.tables.numbers import is_number
from samplers.tables.sheets import Record, tidy

#: By the name of an input, the text for its values 0, 1, 2 and so on.
Categories: TypeAlias = Mapping[str, Sequence[str]]


def coded(source: Source, columns: Mapping[str, int], categories: Categories) -> Iterator[Record]:
    """The records, with a number for each category. A run with any other text is refused."""
    codes = {name: _codes(texts) for name, texts in categories.items()}
    for number, given in source.records:
        cells = list(filter(None, given) if source.separator == " " else given)
        for name, known in codes.items():
            text = tidy(spelled(cells[j])) if (j := columns[name]) < len(cells) else ""
            if (code := known.get(text, known.get(text.casefold()))) is not None:
                cells[j] = str(code)
            elif _is_run([spelled(cell) for cell in given], source):
                raise BadInput(
                    f"{source.place(number)}: the input {name!r} is {words.quoted(text)}, but it "
                    f"must be one of {', '.join(categories[name])}."
                )
            elif is_number(text):
                cells[j] = ""  # A mean of the column must not pass for a category.
        yield number, cells


def _codes(texts: Sequence[str]) -> dict[str, int]:
    """As written here, by NetLogo or in our CSV files, and in any case if that is unambiguous."""
    folded = {text.casefold(): k for k, text in enumerate(texts)}
    exact = {
        form: k for k, text in enumerate(texts) for form in (f'"{text}"', as_text(text), tidy(text))
    }
    return (folded if len(folded) == len(texts) else {}) | exact


def _is_run(texts: list[str], source: Source) -> bool:
    filled = [text for text in texts if text]
    return (
        len(texts) >= len(source.headings) - 1
        and any(map(is_number, filled))
        and not words.is_comment(filled[0])
        and not words.is_summary(filled[0])
    )
