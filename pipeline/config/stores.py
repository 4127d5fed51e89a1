"""What a store is called when the key `store` is not given."""

import itertools
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.config.request import Request
from pipeline.store.digest import digest
from pipeline.store.layout import ESTIMATE_KIND, RESULTS, pilot_store
from samplers.errors import BadInput

if TYPE_CHECKING:
    from pipeline.models.user_model import UserModel


def grid_store(request: Request) -> Path:
    """That of a grid, a comparison or a published study."""
    settings, name = request.settings, request.name
    if request.model:
        pilot = [f"pilot{settings.model.pilot}"] * bool(settings.model.pilot)
        codes = sorted(set(settings.model.failure_codes or ()))
        coded = [f"codes{digest(codes)[:4]}"] * bool(codes)
        return _versioned(request, request.model, name, pilot + coded, is_cube=True)
    plain = request.folder / RESULTS / f"{name[:200]}.zarr"
    if settings.grid.recommend and not plain.exists():
        return plain.with_stem("-".join([name, *settings.grid.functions])[:200])
    return plain


def model_store(request: Request, prefix: str, by_distribution: bool = True) -> Path:
    """That of a question about one model. Each job of a sweep gets its own."""
    return _versioned(
        request, request.one_model, prefix, request.name.split("-")[1:], by_distribution
    )


def implied_store(request: Request) -> Path:
    """For a question that only reads: the store of the grid, study or estimate with these keys."""
    settings = request.settings
    if settings.has_grid or settings.case is not None:
        return grid_store(request)
    if settings.model.is_given or settings.model.results is not None:
        return model_store(request, ESTIMATE_KIND)
    raise BadInput(f"command={settings.command} needs store=<path>; or {request.usage}")


def _versioned(
    request: Request,
    model: "UserModel | None",
    prefix: str,
    after: list[str],
    by_distribution: bool = True,
    is_cube: bool = False,
) -> Path:
    """An edit to the model or its inputs starts a new store."""
    from pipeline.runs.stores import changes_since, is_stale, outlines_in

    settings, results = request.settings.model, request.folder / RESULTS

    def path(name: str, mark: str, k: int = 1) -> Path:
        stem = "-".join([prefix, re.sub(r"[^\w-]+", "_", name)[:60], mark[:8], *after])
        return results / f"{stem}{f'-{k}' * (k > 1)}.zarr"

    if model is None:
        source = settings.results
        name = Path(source).stem if isinstance(source, str | os.PathLike) else "results"
        return path(settings.name or name, digest(request.inputs.describe()))
    # A model whose comments alone have changed goes on in the store that it had.
    alike = (replace(model, outline=each) for each in (model.outline, *outlines_in(results, model)))
    inputs = model.inputs.describe() if by_distribution else model.inputs.names
    marks = [digest(each.revision(), inputs) for each in alike]
    mark = next((each for each in marks if path(model.name, each).exists()), marks[0])
    # The digest cannot cover the files that only a run shows, so their versions are numbered.
    for k in itertools.count(1):
        runs = (pilot_store if settings.pilot else Path)(store := path(model.name, mark, k))
        if not changes_since(runs, model) and not (is_cube and is_stale(runs, model)):
            break
    return store
