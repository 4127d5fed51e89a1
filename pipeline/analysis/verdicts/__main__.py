"""Print the tables of docs/verdicts.md: `python -m pipeline.analysis.verdicts results`."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from pipeline.analysis.cube import trajectories
from pipeline.analysis.verdicts import dige2016, kd1997, variants
from pipeline.analysis.verdicts.claim import verdict_table
from pipeline.store.reader import open_cube
from samplers.errors import BadInput

MAIN, OTHERS = ("dige2016", "kd1997"), ("dige2016_directions", "dige2016_pairings")
STORES = (*MAIN, *OTHERS, "dige2016_reference", "kd1997_raw")


def tables(cubes: dict[str, xr.Dataset]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table that the cubes at hand allow, with its title."""
    if (cube := cubes.get("dige2016")) is not None:
        parts = dige2016.convergence_claims(cube) + dige2016.design_claims(cube)
        yield "Dige (2016)", verdict_table(parts)
        others = [cubes[name] for name in OTHERS if name in cubes]
        yield "Variance of exponential: final error", variants.final_errors([cube, *others])
        reference = cubes.get("dige2016_reference")
        yield "Under other choices", variants.changes(cube, parts, others, reference)
        if reference is not None:
            yield "The sampled reference", variants.reference_errors(cube, reference)
    if (cube := cubes.get("kd1997")) is not None:
        yield "Kalagnanam and Diwekar (1997)", verdict_table(kd1997.claims(cube))
        yield "Under correlation", variants.by_correlation(cube, cubes.get("kd1997_raw"))


def markdown(table: pd.DataFrame) -> str:
    """
    >>> print(markdown(pd.DataFrame({"n": [7]}, pd.Index(["lhs"], name="sampler"))))
    | sampler | n |
    |---|---|
    | lhs | 7 |
    """
    table = table.reset_index()
    head, *rows = (f"| {' | '.join(map(str, row))} |" for row in [table.columns, *table.values])
    return "\n".join([head, "|---" * table.shape[1] + "|", *rows])


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m pipeline.analysis.verdicts", description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds any of {', '.join(STORES)}, as .zarr")
    folder = parser.parse_args(arguments).folder
    paths = {name: path for name in STORES if (path := folder / f"{name}.zarr").exists()}
    try:
        if not paths.keys() & MAIN:
            raise BadInput(f"{folder} holds neither dige2016.zarr nor kd1997.zarr.")
        cubes = {name: trajectories(open_cube(path)) for name, path in paths.items()}
        for title, table in tables(cubes):
            print(f"## {title}\n\n{markdown(table)}\n", flush=True)
    except BadInput as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
