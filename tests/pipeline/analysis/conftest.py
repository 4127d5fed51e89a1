import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="session")
def settling_at():
    """A cube whose replicates settle within 1% at given sizes, by sampler. None never settles."""

    def make(sizes=range(10, 1001, 10), **replicates):
        sizes = np.array(sizes)
        estimate = [
            [np.where(sizes >= (n or np.inf), 1 + 0.005 * (n or 0) / sizes, 1.5) for n in each]
            for each in replicates.values()
        ]
        return xr.Dataset(
            {"estimate": (("sampler", "replicate", "n"), estimate), "reference": 1.0},
            {"sampler": list(replicates), "n": sizes, "function": "f", "statistic": "mean"},
        )

    return make
