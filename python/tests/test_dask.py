import os
import signal
from pathlib import Path

import dask
import dask.dataframe as dd
import mlgum
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        yield client


def cut(table, *ends):
    pairs = zip([0, *ends], [*ends, len(table)], strict=True)
    return dd.from_delayed([dask.delayed(table[start:end]) for start, end in pairs], meta=table[:0])


def assert_alike(found, expected, path=""):
    """Equal but for the order in which sums were taken."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected.keys() - {"provenance"}:
            assert_alike(found[key], expected[key], f"{path}.{key}")
    elif isinstance(expected, list):
        for own, other in zip(found, expected, strict=True):
            assert_alike(own, other, path)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12), path
    else:
        assert found == expected, path


@pytest.mark.parametrize("count, flags", [(3000, {"group": "tile", "by": "truth"}), (230_000, {})])
def test_scores_do_not_depend_on_the_partitions(pmfs, count, flags):
    table = pmfs(count).sort_values("truth")
    whole = mlgum.score(table, label="truth", **flags)
    assert (whole.approximation is None) == (count == 3000)
    for parts in [cut(table, 1, 1, 700), cut(table, *range(count // 11, count, count // 11))]:
        result = mlgum.score(parts, label="truth", **flags)
        assert_alike(result.json, whole.json)
    assert isinstance(result.per_row, dd.DataFrame)
    pd.testing.assert_frame_equal(result.per_row.compute(), whole.per_row, check_dtype=False)


def test_a_rows_draws_do_not_depend_on_its_partition(audit, sensor):
    model = audit(
        lambda rows: 2 * rows[:, 0] + rows[:, 1] + np.sin(rows[:, 0]) ** 2, features=["a", "b"]
    )
    readings = sensor[["a", "b"]] * 1.1
    readings.loc[[5, 2500], "a"] = np.nan
    whole, result = (
        mlgum.measure(model, table, skip_bad_rows=True)
        for table in [readings, cut(readings, 3, 3, 1777)]
    )
    assert (result.rows, result.rows_left_out) == (2998, 2)
    assert_alike(result.json, whole.json)
    pd.testing.assert_frame_equal(
        result.per_row.compute(), whole.per_row, check_dtype=False, check_exact=True
    )
    with pytest.raises(mlgum.Error, match="row 2501, column `a`"):
        mlgum.measure(model, cut(readings.fillna({"a": 1}, limit=1), 1000))


def test_a_map_in_chunks_gives_the_scores_of_its_pixels(pmfs):
    table = pmfs(60 * 50).drop(columns="tile")
    table.iloc[:7, 0] = np.nan
    classes = list(table.columns[:3])
    cover = xr.DataArray(
        table[classes].to_numpy().reshape(60, 50, 3),
        {"x": np.arange(50) / 2, "class": classes},
        ["y", "x", "class"],
    )
    truth = xr.DataArray(table.truth.to_numpy(str).reshape(60, 50), dims=["y", "x"])
    whole = mlgum.score(table, label="truth", skip_bad_rows=True)
    for chunked in [cover, cover.chunk(y=25, x=16)]:
        result = mlgum.score(chunked, class_dim="class", label=truth.T, skip_bad_rows=True)
        assert_alike(result.json, whole.json)
        entropy = result.per_row["entropy"]
        assert entropy.chunks == (chunked.chunks and chunked.chunks[:2]) and entropy.x.equals(
            cover.x
        )
        np.testing.assert_array_equal(
            entropy.values.ravel(), whole.per_row.entropy.reindex(table.index)
        )


def test_fields_of_readings_broadcast(audit):
    readings = xr.Dataset(
        {"a": (("y", "x"), [[2.0, 3, 4], [5, 6, 7]]), "b": ("x", [3.0, 4, 5]), "u_b": 0.0}
    )
    rows = mlgum.measure(audit(["y = 2*a + b"]), readings.chunk(x=2)).per_row
    np.testing.assert_allclose(rows["estimate"], 2 * readings.a + readings.b, atol=0.01)
    np.testing.assert_allclose(rows["u_physical"], 0.6, rtol=0.002)


def test_a_killed_worker_loses_no_row_and_counts_none_twice(audit, sensor, tmp_path):
    mark, parent = str(tmp_path / "killed"), os.getpid()

    def model(rows):
        # The first worker to meet this reading dies in the middle of its partition.
        if os.getpid() != parent and rows[:, 0].max() > 500 and not Path(mark).exists():
            Path(mark).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * rows[:, 0] + rows[:, 1]

    readings, calibrated = sensor[["a", "b"]].copy(), audit(model, features=["a", "b"])
    readings.loc[2600, "a"] = 1000
    whole, result = (
        mlgum.measure(calibrated, readings),
        mlgum.measure(calibrated, cut(readings, *range(250, 3000, 250))),
    )
    assert Path(mark).exists() and result.rows == 3000
    assert_alike(result.json, whole.json)

    Path(mark).unlink()
    pd.testing.assert_frame_equal(result.per_row.compute(), whole.per_row, check_dtype=False)
    assert Path(mark).exists()


def test_dimensions_that_the_probabilities_lack_add_no_rows():
    p = xr.DataArray([[0.2, 0.4, 0.9], [0.1, 0.5, 0.7]], dims=["y", "x"])
    data = xr.Dataset({"wet": p, "dry": 1 - p, "x_bounds": (("x", "end"), np.ones((3, 2)))})
    assert mlgum.score(data.assign_coords(time=[1, 2, 3])).rows == 6
    with pytest.raises(mlgum.Error, match="has the dimensions"):
        mlgum.score(data, label=xr.DataArray(["wet", "dry"], dims="lat"))


@pytest.mark.parametrize(
    "flags",
    [
        {"sets": "by-class"},
        {"stratum": "modal_class", "by": "half"},
        {"mapped": "map"},
        {"mapped": "map", "strata": {"crop": 30, "forest": 50, "water": 20}},
    ],
)
def test_areas_from_a_few_labels_do_not_depend_on_the_partitions(pmfs, flags):
    table = pmfs(7000)
    table = table.assign(
        map=table[["crop", "forest", "water"]].idxmax(axis=1),
        half=np.where(table.tile % 2, "east", "west"),
    )
    # The last class is first mapped far beyond the head of the table.
    table = table.sort_values("map", ignore_index=True)
    right = (table.truth == "crop").sum()
    table["truth"] = table.truth.where(table.index % 10 == 0)
    whole = mlgum.score(table, label="truth", **flags)
    result = mlgum.score(cut(table, 5, 2600, 6000), label="truth", **flags)
    assert_alike(result.json, whole.json)
    pd.testing.assert_frame_equal(result.per_row.compute(), whole.per_row, check_dtype=False)
    assert (result.rows_labelled, result.rows_unlabelled) == (700, 6300)
    if "strata" not in flags:
        assert abs(result.totals[0].estimate - right) < 3 * result.totals[0].u


def test_a_map_of_classes_takes_a_sparse_raster_of_labels():
    mapped = xr.DataArray(np.repeat([1, 2], [300, 100]).reshape(20, 20), dims=["y", "x"])
    truth = mapped.where(mapped.x < 4)
    truth[:3, 0] = 2
    result = mlgum.score(xr.Dataset({"map": mapped}).chunk(y=7), mapped="map", label=truth)
    assert [total.estimate for total in result.totals] == pytest.approx([285, 115])
