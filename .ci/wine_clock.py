"""The `sitecustomize` of Python under Wine, where the clocks are made to tick as on Windows.

Dask reads the clock until it gets one value five times, which on a finer clock is never.
"""

import time


def ticking(clock):
    return lambda: clock() * 64 // 1 / 64


time.time, time.monotonic = ticking(time.time), ticking(time.monotonic)
