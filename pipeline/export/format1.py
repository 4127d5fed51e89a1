"""Find again the points of runs that format 1 saved, by drawing their designs anew.

A point counts only if it has the run's key, so a wrong guess leaves a gap and never a wrong input.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.estimation.replicate_points import REPLICATES, rounds
from pipeline.estimation.settings import USUAL_SAMPLER
from pipeline.models.input_table import integer_columns
from pipeline.models.recipes import recipe_of, sampler_from
from pipeline.runs.format1 import Journal
from pipeline.runs.run_set import RunSet, keys_of
from pipeline.sweep.grid import USERS
from samplers.base import Array, Sampler, Stream
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make
from samplers.rules.registry import rule
from samplers.tables.read import read_inputs


class Recovery:
    """What a store's attributes say of its journals."""

    def __init__(self, store: Path, attributes: Mapping[str, Any]) -> None:
        self._store = store
        self._definitions, self._models, self._settings, self._config = (
            json.loads(attributes.get(key, "{}"))
            for key in ("manifest", "models", "settings", "config")
        )
        self._definitions = self._definitions.get("definitions")

    def describe(self, journal: Journal) -> tuple[str, list[str], list[int]]:
        """The model's name, its inputs' names, and which of those are whole numbers."""
        name, inputs = self._model(journal)
        return (
            (name, list(inputs.names), list(integer_columns(inputs)))
            if inputs
            else (name, ["inputs"], [])
        )

    def is_last(self, journal: Journal) -> bool:
        """Whether an estimate's store was last used for these runs."""
        return bool(self._settings.get("revision", journal.revision) == journal.revision)

    def runs(self, journal: Journal, noisy: bool) -> Iterator[RunSet]:
        designs, inputs = journal.designs(), self._model(journal)[1]
        keys = np.unique(np.concatenate([each["key"] for each in designs.values()] or [[0]]))
        x = np.full((len(keys), len(inputs or "?")), np.nan)
        left = np.ones(len(keys), bool)
        for points in self._candidates(designs, inputs) if inputs and designs else ():
            at = np.minimum(keys.searchsorted(found := keys_of(points)), len(keys) - 1)
            is_match = keys[at] == found
            x[at[is_match]], left[at[is_match]] = points[is_match], False
            if not left.any():
                break
        for runs, saved in zip(journal.runs(noisy), designs.values(), strict=True):
            yield replace(runs, x=x[keys.searchsorted(saved["key"])])

    def _model(self, journal: Journal) -> tuple[str, Inputs | None]:
        for name, record in self._models.items():
            if record["revision"] == journal.revision:
                functions = self._definitions["function"].values()
                return name, Inputs.restore(
                    next(f for f in functions if f.get(USERS) == name)["inputs"]
                )
        keys, functions = (
            self._config.get("model", {}),
            self._config.get("grid", {}).get("functions"),
        )
        target = re.sub(r" at 0x.*", "", str(keys.get("target") or (functions or ["result"])[0]))
        return keys.get("name") or re.findall(r"\w+", target)[-1], self._estimate_inputs

    @cached_property
    def _estimate_inputs(self) -> Inputs | None:
        if "inputs" in self._settings:
            return Inputs.restore(self._settings["inputs"])
        # One that never finished knows only the name of their table.
        keys = self._config.get("model", {})
        for folder in (Path(), *self._store.absolute().parents[:2]) if keys.get("inputs") else ():
            with suppress(BadInput):
                given = (keys.get(key) for key in ("inputs", "correlation"))
                table, pairs = (folder / each if isinstance(each, str) else each for each in given)
                return read_inputs(table, pairs)
        return None

    def _candidates(self, designs: Mapping[str, Any], inputs: Inputs) -> Iterator[Array]:
        d, total = len(inputs), 0
        for label, runs in designs.items():
            n = int(runs["row"].max()) + 1
            if label.startswith("series="):
                total += n
            elif label.startswith("rule="):
                yield inputs.from_normal(rule(label.removeprefix("rule=")).nodes(d))
            elif part := re.fullmatch(r"(mcs )?reference part=(\d+)", label):
                stream = Stream(self._definitions["grid"]["seed"], -1 - int(part[2]))
                yield inputs.pointwise(
                    make("mcs" if part[1] else "scrambled_sobol").draw(n, d, stream)
                )
            elif cell := re.fullmatch(r"(.*) replicate=(\d+)(?: n=(\d+))?", label, re.DOTALL):
                stream = Stream(self._definitions["grid"]["seed"], int(cell[2]))
                if sampler := _built_in(self._definitions["sampler"][cell[1]]):
                    yield inputs.transform(sampler.draw(int(cell[3] or n), d, stream))
        if total:
            yield from self._replicates(inputs, total)

    def _replicates(self, inputs: Inputs, total: int) -> Iterator[Array]:
        """A budget one short of a power of two gives the points of all down to half of it."""
        for keys in (self._settings, self._config.get("estimate", {}), dict[str, Any]()):
            sampler = _built_in(recipe_of(keys.get("sampler") or USUAL_SAMPLER))
            for k in reversed(range(REPLICATES.bit_length(), total.bit_length() + 2)):
                with suppress(BadInput):
                    for _, u, _ in (
                        rounds(sampler, len(inputs), 2**k - 1, keys.get("seed", 0))
                        if sampler
                        else ()
                    ):
                        yield inputs.pointwise(u.reshape(-1, len(inputs)))


def _built_in(recipe: Mapping[str, Any]) -> Sampler | None:
    """None for a user's own sampler, since opening a store runs no code."""
    options = {k: v for k, v in recipe.items() if k not in ("revision", "randomised", "label")}
    with suppress(BadInput):
        return None if "_target_" in options else sampler_from(options, "sampler").sampler
    return None
