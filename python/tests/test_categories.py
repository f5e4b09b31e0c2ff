"""Models that take categories and missing inputs, on a sensor whose law is known."""

import pickle
from typing import Any

import mlgum
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

OFFSETS = {"north": 0.0, "south": 3.0, "west": -2.0}
FEATURES = ["x", "site", "batch", "heated", "count"]
READING = {"x": {"value": 5, "u": 0.1}, "site": "south", "batch": 20, "heated": True, "count": 2}
# y at that reading: 2·5 + 3 + 0.2 + 1 + 0.5·2
TRUTH = 15.2
QUICK = {"draws": 20_000}


def readings(count: int, seed: int) -> pd.DataFrame:
    """y = 2x + the site's offset + batch/100 + heated + count/2, with a noise of 0.05."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "x": random.uniform(0, 10, count),
            "site": random.choice(list(OFFSETS), count),
            "batch": pd.Categorical(random.choice([30, 10, 20], count), [30, 10, 20, 40]),
            "heated": random.random(count) < 0.5,
            "count": random.integers(0, 5, count).astype("int32"),
        }
    )
    return rows.assign(y=law(rows) + random.normal(0, 0.05, count))


def law(rows: pd.DataFrame) -> Any:
    exact = rows["site"].map(OFFSETS) + rows["batch"].astype(int) / 100 + rows["heated"]
    return 2 * rows["x"] + exact + rows["count"] / 2


def pipeline(last: Any, *numeric: Any) -> Any:
    encoder = (OneHotEncoder(handle_unknown="ignore"), ["site", "batch"])
    imputers = [(step, ["x"]) for step in numeric]
    return make_pipeline(make_column_transformer(encoder, *imputers, remainder="passthrough"), last)


def audit(model: Any, rows: Any, **keywords: Any) -> mlgum.Result:
    settings = {"inputs": READING, "propagation": QUICK} | keywords
    return mlgum.audit(model=model, measurand="y", calibration=rows, **settings)


def test_a_pipeline_measures_as_it_predicts_and_an_unseen_category_has_no_result() -> None:
    training = readings(400, 1)
    model = pipeline(LinearRegression()).fit(training[FEATURES], training["y"])
    result = audit(model, readings(400, 2))
    assert result.measurement.estimate == pytest.approx(TRUTH, abs=0.03)
    assert result.measurement.u_physical == pytest.approx(0.2, rel=0.03)

    new = readings(4, 3)
    new.loc[3, "site"] = "east"
    measured = mlgum.measure(pickle.loads(pickle.dumps(result.calibrated_model)), new).per_row
    assert np.allclose(measured["estimate"][:3], model.predict(new[FEATURES][:3]), atol=0.02)
    assert np.isnan(measured["estimate"][3])
    assert measured["outside_domain"][3]
    assert "site has an unseen category" in measured["note"][3]


def test_a_function_gets_the_dtypes_of_its_frame() -> None:
    rows = readings(200, 1)
    seen = []

    def model(frame: pd.DataFrame) -> Any:
        seen.append(frame.dtypes)
        return law(frame)

    audit(model, rows, features=FEATURES)
    assert all(dtypes.equals(rows[FEATURES].dtypes) for dtypes in seen)
    assert list(seen[0]["batch"].categories) == [30, 10, 20, 40]

    # Rounding its draws would lose the uncertainty of an integer.
    inputs = READING | {"x": 5, "count": {"value": 2, "u": 0.1}}
    result = audit(model, rows, features=FEATURES, inputs=inputs)
    assert result.measurement.u_physical == pytest.approx(0.05, rel=0.03)


def test_a_polars_frame_comes_back_as_one() -> None:
    rows = readings(200, 1)
    table = pl.DataFrame(
        {
            "x": rows["x"].to_numpy(),
            "site": pl.Series(list(rows["site"]), dtype=pl.Enum(["west", "south", "north"])),
            "batch": pl.Series(list(rows["batch"].astype(str)), dtype=pl.Categorical),
            "heated": rows["heated"].to_numpy(),
            "count": rows["count"].to_numpy(),
            "y": rows["y"].to_numpy(),
        }
    )

    def model(frame: pl.DataFrame) -> Any:
        assert frame.schema == table.select(FEATURES).schema
        return law(pd.DataFrame(frame.to_dict(as_series=False)))

    result = audit(model, table, features=FEATURES)
    assert result.measurement.estimate == pytest.approx(TRUTH, abs=0.03)


def test_a_typo_among_numbers_is_no_category() -> None:
    rows = readings(200, 1).astype({"x": str})
    rows.loc[7, "x"] = "4.O"
    for model in [law, "linear"]:
        with pytest.raises(mlgum.Error, match=r'row 8, column `x`: "4\.O" is not a number'):
            audit(model, rows, features=FEATURES, training=rows)


def test_a_trained_model_takes_the_category_dtype_for_categories() -> None:
    result = audit("linear", readings(200, 2), training=readings(200, 1))
    assert result.measurement.estimate == pytest.approx(TRUTH, abs=0.05)
    stated = {row["name"]: row.get("category") for row in result.json["measurement"]["inputs"]}
    assert stated == {"x": None, "site": "south", "batch": "20", "heated": "true", "count": None}


def with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(x=rows["x"].mask(np.arange(len(rows)) % 5 == 0))


def test_a_missing_input_passes_to_a_model_that_takes_it_and_raises_u_model() -> None:
    training = with_gaps(readings(1000, 1))
    model = pipeline(LinearRegression(), SimpleImputer()).fit(training[FEATURES], training["y"])
    lacking = {"name": "no x", "values": {"x": np.nan}}
    result = audit(model, with_gaps(readings(1000, 2)), measurements=[{"name": "whole"}, lacking])
    assert "`x` missing in 200 of 1000 rows" in " ".join(result.warnings)
    whole, without = result.measurements
    # Without x, the error is that of 2x for x from 0 to 10.
    assert without.u_model == pytest.approx(20 / np.sqrt(12), rel=0.25)
    assert whole.u_model < without.u_model / 5

    new = with_gaps(readings(500, 3))
    measured = mlgum.measure(result, new)
    assert measured.rows_with_missing_inputs == 100
    rows = measured.per_row[new["x"].isna()]
    assert rows["y"].between(rows["lower"], rows["upper"]).mean() > 0.88


def test_a_model_that_refuses_a_missing_input_makes_a_bad_row_of_it() -> None:
    training = readings(200, 1)
    model = pipeline(LinearRegression()).fit(training[FEATURES], training["y"])
    rows = with_gaps(readings(200, 2))
    with pytest.raises(mlgum.Error, match="row 1, column `x`: the cell is empty"):
        audit(model, rows)
    assert audit(model, rows, skip_bad_rows=True).calibration.instances == 160


def test_a_missing_input_that_was_not_calibrated_is_outside_the_domain() -> None:
    training = readings(300, 1).astype({"site": "category"})
    model = HistGradientBoostingRegressor(max_iter=30).fit(training[FEATURES], training["y"])
    result = audit(model, readings(300, 2).astype({"site": "category"}))
    first = mlgum.measure(result, with_gaps(readings(1, 3))).per_row.iloc[0]
    assert first["outside_domain"]
    assert first["note"] == "x is missing, as in no calibration row"


def test_a_classifier_and_a_budget_take_categories() -> None:
    training, test = readings(400, 1), readings(400, 2)
    classifier = pipeline(LogisticRegression(C=100, max_iter=500))
    classifier.fit(training[FEATURES], training["y"] > 12)
    result = mlgum.classify(model=classifier, tests=(test[FEATURES], test["y"] > 12))
    assert np.array_equal(
        result.per_row["modal_class"] == "true", classifier.predict(test[FEATURES])
    )

    inputs = {"x": {"value": 5, "u": 0.1}, "site": {"pmf": {"south": 0.5, "north": 0.5}}}
    budget = mlgum.budget(
        model=lambda rows: rows["x"] + rows["site"].map(OFFSETS),
        features=["x", "site"],
        inputs=inputs,
        propagation=QUICK,
    )
    assert budget.outputs["y"].result.value == pytest.approx(6.5, abs=0.05)
