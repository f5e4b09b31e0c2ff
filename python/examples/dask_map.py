"""Score a made-up land-cover map on a cluster, and average its entropy."""

import dask.array as da
import mlgum
import xarray as xr
from dask.distributed import Client

if __name__ == "__main__":
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
        weights = da.random.default_rng(1).random((3, 1000, 1000), chunks=(3, 500, 500)) ** 4
        cover = xr.DataArray(
            weights / weights.sum(axis=0),
            dims=["cover", "y", "x"],
            coords={"cover": ["crop", "forest", "water"]},
        )
        result = mlgum.score(cover, class_dim="cover", area=0.01)
        print(result.tables["totals"])
        print("mean entropy:", float(result.per_row["entropy"].mean()))
