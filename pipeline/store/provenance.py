"""Who made a store's numbers, with what, and at what cost."""

import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from time import monotonic
from typing import Any

from pipeline.store.layout import FORMAT_VERSION

PACKAGES = ("sampling-pipeline", "numpy", "scipy", "numba", "chaospy", "distributed", "zarr")


class Provenance:
    """Adds one run to the record in a store's attributes. Structured values are JSON text."""

    def __init__(self, attributes: dict[str, Any], config: dict[str, Any]) -> None:
        self.evaluations = 0
        self._attributes, self._start = attributes, monotonic()
        self._earlier = json.loads(attributes.get("runs", "[]"))
        self._started = datetime.now(UTC).isoformat(timespec="seconds")
        self._versions = {"python": platform.python_version()} | dict(map(_version, PACKAGES))
        attributes.update(
            format_version=FORMAT_VERSION,
            config=json.dumps(config, default=str),
            versions=json.dumps(self._versions),
        )
        self.update()

    def update(self) -> None:
        run = {
            "started": self._started,
            "seconds": round(monotonic() - self._start, 3),
            "evaluations": self.evaluations,
            "versions": self._versions,
        }
        runs: list[dict[str, Any]] = [*self._earlier, run]
        self._attributes.update(
            runs=json.dumps(runs),
            seconds=round(sum(each["seconds"] for each in runs), 3),
            evaluations=sum(each["evaluations"] for each in runs),
        )


def _version(package: str) -> tuple[str, str]:
    try:
        return package, metadata.version(package)
    except metadata.PackageNotFoundError:
        return package, "not installed"
