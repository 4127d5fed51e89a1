"""The keys under `model`. Importing this loads nothing that is heavy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from samplers.errors import BadInput
from samplers.options import require

_PROGRAM_KEYS = ("template", "output_file", "pattern", "fails_if", "succeeds_if", "keep")
_FUNCTION_KEYS = ("arguments", "vectorised", "batch")


@dataclass(frozen=True)
class ModelSettings:
    """docs/your-model.md describes every field."""

    target: Any = None
    command: Any = None
    inputs: Any = None
    correlation: Any = None
    results: Any = None
    name: str | None = None
    outputs: tuple[str, ...] = ()
    time_limit: float | None = None
    on_failure: Literal["fail", "skip"] = "fail"
    failure_codes: tuple[float, ...] | None = None
    files: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    check: Literal["auto", "always", "never"] = "auto"
    unchanged: bool = False
    noisy: bool | None = None
    pilot: int | None = None
    threads: int | None = None

    # A Python function.
    arguments: Literal["array", "named", "mapping", "positional"] | None = None
    vectorised: bool | None = None
    batch: int | None = None

    # A program.
    template: str | tuple[str, ...] | None = None
    output_file: str | None = None
    pattern: str | None = None
    fails_if: str | None = None
    succeeds_if: str | None = None
    keep: bool | Literal["failed"] | None = None

    def __post_init__(self) -> None:
        if self.target is not None and self.command is not None:
            raise BadInput("target: give either it or model.command, not both.")
        for keys, owner in ((_PROGRAM_KEYS, "command"), (_FUNCTION_KEYS, "target")):
            for key in keys:
                if getattr(self, key) not in (None, ()) and getattr(self, owner) is None:
                    raise BadInput(f"{key} goes with model.{owner}, which is not given.")
        if self.correlation is not None and self.inputs is None:
            raise BadInput("correlation goes with model.inputs, which is not given.")
        if (self.name or self.outputs) and not self.is_given and self.results is None:
            raise BadInput(
                "name and model.outputs go with model.target, model.command or model.results."
            )
        if self.failure_codes is not None and not self.is_given and self.results is None:
            raise BadInput("failure_codes goes with model.target, model.command or model.results.")
        if self.noisy and not self.is_given and self.results is None:
            raise BadInput("noisy goes with model.target, model.command or model.results.")
        if (self.files or self.ignore or self.threads) and not self.is_given:
            raise BadInput(
                "files, model.ignore and model.threads go with model.target or model.command."
            )
        if self.unchanged and not self.is_given:
            raise BadInput("unchanged goes with model.target or model.command.")
        if (count := len(self.failure_codes or ())) > 100:
            raise BadInput(f"failure_codes: got {count:,} codes, but at most 100 are allowed.")
        if self.time_limit is not None:
            require("time_limit", self.time_limit, 0.001, 1_000_000)
        if self.threads is not None:
            require("threads", self.threads, 1, 4096)
        if self.pilot is not None:
            require("pilot", self.pilot, 32, 4096)
            if not self.is_given:
                raise BadInput("pilot goes with model.target or model.command.")
        if self.batch is not None:
            require("batch", self.batch, 1, 1_000_000)
            if not self.vectorised:
                raise BadInput("batch goes with model.vectorised=true.")
        if len(set(self.outputs)) < len(self.outputs):
            raise BadInput(f"outputs: got {list(self.outputs)}, but each name may come only once.")
        if self.name is not None and not self.name.strip():
            raise BadInput("name: it must not be empty.")

    @property
    def is_given(self) -> bool:
        return self.target is not None or self.command is not None


def model_keys(model: Any) -> dict[str, Any]:
    """The keys under `model` for what Python callers give: those keys, or the target alone."""
    return dict(model) if isinstance(model, Mapping) else {"target": model}
