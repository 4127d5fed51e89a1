"""Which stores hold runs of a model, and of which of its versions."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pipeline.models.identity.version import Identity
from pipeline.models.user_model import UserModel
from pipeline.runs import format1, log
from pipeline.runs.log import Log
from pipeline.runs.saved import SavedRuns


def neighbours(store: Path, *further: Path) -> Iterator[Path]:
    """The other stores with saved runs in the folder of `store`, and in `further` ones."""
    real = store.resolve()
    for folder in dict.fromkeys([real.parent, *(each.resolve() for each in further)]):
        with suppress(OSError):
            for other in sorted(folder.iterdir()):
                names = (log.FOLDER, format1.FOLDER)
                if any(os.path.isdir(other / name) for name in names) and other.resolve() != real:  # noqa: PTH112  # Quiet if it is another user's.
                    yield other


def turn(store: Path, used: Log) -> int:
    """The number of the present use of a store. Those logs that carry the highest are current."""
    logs = Log.all_in(store)
    latest: int = max((each.notes["turn"] for each in logs), default=0)
    current = {each.number for each in logs if each.notes["turn"] == latest}
    return latest + (current != {used.number})


def changes_since(
    store: Path | None, model: UserModel, fallback: Identity | None = None
) -> list[str]:
    """Why the runs that `store` holds under the model's name are not its own; empty if they are."""
    logs = [
        each for each in (Log.all_in(store) if store else ()) if "is_imported" not in each.notes
    ]
    known = [each.identity for each in logs if each.identity.name == model.name]
    found = [
        each.changes(model.identity, model.settings.ignore)
        for each in known or filter(None, [fallback])
    ]
    return found[-1] if found and all(found) else []


def is_stale(store: Path, model: UserModel) -> bool:
    """Whether a check has found that runs in `store` are not those of the model of this name."""
    notes = (each.notes for each in Log.all_in(store) if each.identity.name == model.name)
    return any(each.get("has_differed") or each.get("is_mixed") for each in notes)


def outlines_in(folder: Path, model: UserModel) -> list[str]:
    """The outlines that the model had with other comments, as the stores in `folder` know them."""
    found = []
    for store in neighbours(folder / "*"):
        with suppress(OSError):
            for each in Log.all_in(store):
                if each.identity.meaning == model.identity.meaning:
                    found += each.notes.get("outlines", ())
    return found


def latest_version(
    others: list[SavedRuns], present: list[SavedRuns], model: UserModel, store: Path
) -> list[SavedRuns]:
    """Among `others`, the runs that `model.unchanged` asks for: those of the version last used.

    The results in `store` rest on its own runs, so their version comes first.
    """
    categories = json.loads(json.dumps(model.inputs.categories))
    logs = {
        each: each.log
        for each in others
        if each.log and not each.has_differed
        if not {"is_imported", "is_mixed"} & each.log.notes.keys()
        if (each.log.identity.name, each.log.identity.inputs) == (model.name, model.identity.inputs)
        if each.log.notes.get("categories", []) == categories
    }
    own = [logs[each] for each in logs if each.store is store]
    heirs = [each.log for each in present if each.log and (each.store is store or not own)]
    if not logs or any(each.notes.get("took_over") for each in heirs):
        return []
    last = max(own or logs.values(), key=lambda each: each.last_used).identity
    chosen = [each for each in logs if logs[each].identity.is_version_of(last)]
    for each in chosen:
        each.is_earlier = True
    return chosen
