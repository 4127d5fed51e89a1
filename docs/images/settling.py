"""Draw settling.png, the README's picture, beside this file.

python -m pipeline +grid=dige2016 grid.replicates=10
python docs/images/settling.py results/dige2016.zarr
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from pipeline import open_cube, thresholds
from pipeline.analysis.errors import rms_error
from pipeline.analysis.recommend import compare
from pipeline.report.cube_charts import rms_charts, settling_charts
from pipeline.report.figures import draw

BAND, DIMENSION = 0.001, 20


def main(store: str) -> None:
    cube = open_cube(store).sel(function="exponential", statistic="mean")
    # Neighbouring sizes are pooled: 600 of them would be a thicket in so small a picture.
    squares = rms_error(cube.sel(dimension=DIMENSION)).squeeze() ** 2
    steps = np.round(2 * np.log2(squares["n"].values / squares["n"].values[-1])) / 2
    pooled = squares.assign_coords(n=squares["n"].values[-1] * 2**steps).groupby("n").mean()
    ((_, errors),) = rms_charts(pooled**0.5)
    ((_, needed),) = settling_charts(compare(cube, thresholds(cube, BAND)))
    charts = [
        replace(
            errors,
            title=f"Error in a mean, with {DIMENSION} inputs",
            y=replace(errors.y, limits=(1e-5, 0.1)),
            shade=(1e-5, BAND),
        ),
        replace(needed, title=f"Samples until it stays within {BAND:.1%}"),
    ]
    path = Path(__file__).with_suffix(".png")
    draw(charts, height=3.3).savefig(path, dpi=140)
    Image.open(path).convert("RGB").quantize(256, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main(sys.argv[1])
