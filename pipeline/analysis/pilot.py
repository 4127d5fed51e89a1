"""The mark on a comparison that was made on a surrogate."""

import json
from collections.abc import Mapping
from typing import Any

from pipeline.sweep.grid import PILOT
from pipeline.terminal import counted


def caveat(attributes: Mapping[Any, Any], function: str) -> str:
    """What a reader of a cube's numbers for this function must know; empty for a real model."""
    definitions = json.loads(attributes.get("manifest", "{}")).get("definitions", {})
    if not (about := definitions.get("function", {}).get(function, {}).get(PILOT)):
        return ""
    error = f"{100 * about['error']:.2g}%" if about["error"] >= 1e-6 else "under 0.0001%"
    runs = counted(about["runs"], "run")
    return (
        f"This comparison was made on a surrogate that was fitted to {runs} of the model, with an "
        f"rms error of {error} of the output's sd. Take its sizes as right to within a factor of "
        "about two. The values shown here have no confidence intervals; command=estimate gives "
        "intervals from the same runs."
    )
