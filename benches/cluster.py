"""Scores generated maps on two Dask workers, and prints the time and the workers' peak memory.

It needs the package with its `dask` extra.
"""

import resource
import time

import dask.array as da
import mlgum
import xarray as xr
from dask.distributed import Client

CLASSES = 6
SIDE = 500


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


if __name__ == "__main__":
    print("| pixels | time | peak memory of a worker |\n|--:|--:|--:|")
    for height in [1000, 10_000]:
        with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
            shape, chunks = (CLASSES, height, 10_000), (CLASSES, SIDE, SIDE)
            weights = da.random.default_rng(1).exponential(size=shape, chunks=chunks)
            cover = xr.DataArray(weights / weights.sum(axis=0), dims=["class", "y", "x"])
            start = time.perf_counter()
            result = mlgum.score(cover, class_dim="class")
            seconds, most = time.perf_counter() - start, max(client.run(peak).values())
        # These PMFs are uniform on the simplex, where the mean IQV is K/(K + 1).
        assert abs(result.statistics.iqv.mean - CLASSES / (CLASSES + 1)) < 1e-3
        assert result.rows == height * 10_000
        print(f"| {result.rows:.0e} | {seconds:.0f} s | {most:.0f} MB |", flush=True)
