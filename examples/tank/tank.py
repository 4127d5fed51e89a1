import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

MINUTES = np.linspace(0, 30, 61)


def draining(start, area, outlet):
    """The level in a tank that drains through a hole (Torricelli's law). Lengths are in metres."""

    def fall(minute, level):
        return -60 * outlet / area * np.sqrt(2 * 9.81 * np.maximum(level, 0))

    solved = solve_ivp(fall, (0, 30), [start], t_eval=MINUTES, rtol=1e-8, atol=1e-10)
    level = pd.Series(solved.y[0], pd.Index(MINUTES, name="minute"))
    return {"drained": area * (start - level.iloc[-1]), "level": level}
