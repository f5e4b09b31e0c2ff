"""Models with several outputs."""

import pickle
from pathlib import Path

import mlgum
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeClassifier

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")

INPUTS = {"a": {"value": 1, "u": 0.1}, "b": {"value": 5, "u": 0.2}}
SEVERAL = Path(__file__).parents[2] / "tests/fixtures/operators/several.onnx"


def both(rows):
    return {"difference": rows[:, 0] - rows[:, 1], "y": 2 * rows[:, 0] + rows[:, 1]}


def value_of(model, **more):
    settings = {"inputs": INPUTS, "propagation": {"draws": 2000}}
    found = mlgum.budget(model=model, features=["a", "b"], **settings, **more)
    (output,) = found.json["outputs"].values()
    return output["gum"]["value"]


@pytest.mark.parametrize(
    ("model", "output"),
    [
        (both, "y"),
        (both, 1),
        (lambda rows: pd.DataFrame(both(rows)), "y"),
        (lambda rows: tuple(both(rows).values()), 1),
        (lambda rows: np.column_stack(list(both(rows).values())), np.int64(1)),
        (SEVERAL, "mean"),
    ],
)
def test_an_output_is_chosen_by_name_or_place(model, output):
    assert value_of(model, output=output) == pytest.approx(7)


def test_a_missing_or_wrong_choice_is_refused():
    for model, output, said in [
        (both, None, "choose one as `output`"),
        (lambda rows: rows, None, "choose one as `output`"),
        (both, "z", "give one of"),
        (lambda rows: rows, 2, "no output 2"),
        (SEVERAL, 1, "by name"),
    ]:
        with pytest.raises(mlgum.Error, match=said):
            value_of(model, output=output)


def test_the_choice_holds_for_the_calibrated_model(sensor, audit):
    targets = np.column_stack([sensor.a - sensor.b, sensor.y])
    model = LinearRegression().fit(sensor[["a", "b"]], targets)
    calibrated = pickle.loads(pickle.dumps(audit(model, output=1).calibrated_model))
    measured = mlgum.measure(calibrated, pd.DataFrame({"a": [3.0], "b": [2.0]}))
    assert measured.per_row.estimate[0] == pytest.approx(8, abs=0.02)


def test_one_target_of_a_classifier_is_chosen(sensor):
    rows = sensor[["a", "b"]]
    wet = np.where(rows.b > 5, "wet", "dry")
    targets = np.column_stack([np.where(rows.a > 5, "high", "low"), wet])
    model = DecisionTreeClassifier().fit(rows, targets)
    settings = {"model": model, "measurand": "truth", "tests": rows.assign(truth=wet)}
    assert mlgum.classify(**settings, output=1).json["scores"]["loss"] == 0
    with pytest.raises(mlgum.Error, match="2 targets"):
        mlgum.classify(**settings)
