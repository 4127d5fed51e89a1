"""Tell the user at once when a model's runs will take long."""

from pipeline.progress import notice
from pipeline.runs.cached_model import CachedModel
from pipeline.terminal import counted, duration

#: A command that may take more seconds than this says so.
LONG = 600


def warn_if_long(runs: CachedModel, count: int, cheaper: str, is_bound: bool = False) -> None:
    """`count` new runs are to come, or at most so many if `is_bound`. The model has been timed."""
    if count * runs.seconds <= LONG:  # Asking for the workers would start them.
        return
    if (seconds := time_for(runs, count)) > LONG:
        total = (
            f"If the band is not met sooner, the remaining {counted(count, 'run')} will take"
            if is_bound
            else f"The {counted(count, 'run')} to come will take"
        )
        notice(
            f"This may be long. A run of {runs.model.name} takes about {duration(runs.seconds)}. "
            f"{total} about {duration(seconds)}, {runs.at_once:,} at a time. {cheaper} "
            "Ctrl-C stops the command and keeps every finished run."
        )


def time_for(runs: CachedModel, count: int) -> float:
    return -(-count // runs.at_once) * runs.seconds
