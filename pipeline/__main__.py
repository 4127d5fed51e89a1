"""`python -m pipeline`, and the console script."""

import gc
import io
import os
import sys
from pathlib import Path


def main() -> None:
    # `python -m` puts the working folder first, where a user's functions.py would hide ours.
    here = Path.cwd()
    if sys.path and Path(sys.path[0]) == here != Path(__file__).parents[1]:
        sys.path.append(sys.path.pop(0))
    # Parallel work is the cluster's job, and idle BLAS threads cost CPU from the moment they load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. By default Python looks for some after every 700.
    gc.set_threshold(50_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A label may not fit the locale.
    try:
        from pipeline.cli.app import run

        status = run()
        print(end="", flush=True)
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:  # As in `| head`. Python would complain again when it flushes.
        status = 141
    # A model that ran in this process may print on its way out, as Fortran's buffers do.
    os.dup2(os.open(os.devnull, os.O_WRONLY) if status == 141 else 2, 1)
    gc.freeze()  # Or Python would search every library for garbage again on its way out.
    sys.exit(status)


if __name__ == "__main__":
    main()
