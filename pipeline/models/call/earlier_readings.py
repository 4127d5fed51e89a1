"""How a program's saved runs may have been misread. They keep their numbers, but not their text."""

from collections.abc import Collection, Iterator

from pipeline.models.call.adapter import Adapter
from pipeline.models.call.printed_names import is_flag
from pipeline.models.call.program import Program

#: Among the sources of a program whose output has been read strictly. It is no part of its digest.
STRICT = "the strict reading of its output"


def misreadings(
    adapter: Adapter, sources: Collection[str], labels: Collection[str]
) -> Iterator[str]:
    """Warnings about saved runs that have these `sources` and these outputs."""
    if not isinstance(adapter, Program):
        return
    advice = "give the model another model.name, and the runs are made again."
    flags = [name for name in labels if is_flag(name) and name not in adapter.asked]
    if flags and adapter.pattern is None:
        yield (
            f"Warning: the saved runs have {flags[0]} as an output, and count whatever it says. "
            f"command=export shows it for each run. If any of them failed, {advice}"
        )
    elif STRICT not in sources:
        yield (
            "Warning: an earlier release read the saved runs of this program. If the last line "
            "for a result had no readable number, as with ****, it took an earlier line. If your "
            f"program can print that, {advice}"
        )
