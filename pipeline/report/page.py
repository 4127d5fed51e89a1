"""One self-contained HTML file: a template, its data, and Plotly to draw the charts."""

import base64
import dataclasses
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from cases.chart import Chart
from pipeline.report.style import styles

#: How every page starts, and so how one is told from a file that must not be overwritten.
SIGNATURE = "<!doctype html>\n<!-- A report by sampling-pipeline. The next run replaces it. -->\n"


class Page:
    """`text` goes to the template, and `data` to the page's script."""

    def __init__(self, template: str, name: str, samplers: Iterable[str] = ()) -> None:
        self._template, self._name = template, name
        self._names = dict.fromkeys(samplers)
        self._arrays: dict[bytes, int] = {}
        self.text: dict[str, Any] = {}
        self.data: dict[str, Any] = {}

    def chart(self, chart: Chart) -> dict[str, Any]:
        """`chart` for `data`. Its arrays are stored apart, each distinct one once."""
        drawn = {
            kind: [
                {
                    k: v if isinstance(v, str) else self._array(v)
                    for k, v in vars(each).items()
                    if v is not None
                }
                for each in getattr(chart, kind)
            ]
            for kind in ("series", "contours")
        }
        self._names |= dict.fromkeys(str(e["name"]) for part in drawn.values() for e in part)
        return vars(chart) | {"x": vars(chart.x), "y": vars(chart.y)} | drawn

    def html(self) -> str:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "assets"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        data = self.data | {
            "styles": [(k, dataclasses.asdict(v)) for k, v in styles(self._names).items()],
            "arrays": [base64.b64encode(each).decode() for each in self._arrays],
        }
        plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
        template = templates.get_template(self._template)
        return SIGNATURE + template.render(
            name=self._name, data=data, plotly=Markup(plotly), **self.text
        )

    def _array(self, values: ArrayLike) -> int:
        return self._arrays.setdefault(np.asarray(values, "<f4").tobytes(), len(self._arrays))
