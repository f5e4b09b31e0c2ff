import json
import math
import os
import pickle
import signal
import subprocess
import sys
import threading

import mlgum
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn import metrics
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def command(*words):
    return subprocess.run(
        [sys.executable, "-m", "mlgum", *map(str, words)], capture_output=True, text=True
    )


def test_every_kind_of_model_gives_the_closed_form(audit, sensor):
    for model, features in [
        (LinearRegression().fit(sensor[["b", "a"]], sensor.y), None),
        (lambda rows: rows @ [1.0, 2.0], ["b", "a"]),
        (["y = 2*a + b"], None),
    ]:
        found = audit(model, features=features).measurement
        assert found.estimate == pytest.approx(14, abs=0.02)
        assert found.u_physical == pytest.approx(1, rel=0.01)
        assert found.u_model == pytest.approx(0.05, rel=0.15)


def test_every_kind_of_table_gives_the_command_lines_result(sensor, tmp_path):
    table = sensor.assign(p=2 * sensor.a + sensor.b)
    table.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--reference=y", "--prediction=p", "--level-width=1", "--json"]
    expected = json.loads(command("calibrate", tmp_path / "t.csv", *flags).stdout)["calibration"]
    for given in [
        table,
        pl.DataFrame(table.to_dict("list")),
        table.to_records(),
        tmp_path / "t.csv",
    ]:
        assert (
            mlgum.calibrate(given, reference="y", prediction="p", level_width=1).calibration.json
            == expected
        )
    result = mlgum.calibrate(reference=table.y.to_numpy(), prediction=list(table.p), level_width=1)
    assert result.calibration.json == expected
    assert list(result.tables["levels"]["bias"]) == [level["bias"] for level in expected["levels"]]


def test_keywords_lie_over_a_study_file(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        "model.equations = ['y = a + b']\ninputs.a = { value = 1, u = 3 }\n"
        "inputs.b = { value = 2, u = 1 }"
    )
    gum = mlgum.budget(study, inputs={"b": {"u": np.float64(4)}}).outputs.y.gum
    assert (gum.u, gum.dof) == (5, math.inf)
    doubled = mlgum.budget(study, model=lambda rows: 2 * rows[:, 0], features=["a"], u_model=8)
    assert doubled.outputs.y.gum.u == pytest.approx(10)


def test_a_tree_is_known_to_move_in_steps(sensor):
    tree = make_pipeline(DecisionTreeRegressor(max_depth=4)).fit(sensor[["a"]], sensor.y)
    with pytest.warns(mlgum.Caution, match="step function"):
        mlgum.budget(model=tree, inputs={"a": {"value": 5, "u": 1}}, propagation={"draws": 10_000})


def test_auto_takes_a_plane_for_a_plane_and_shows_its_candidates(audit, sensor):
    training = {"data": sensor[:100]}
    result = audit({"train": "auto", "smooth": True}, training=training, calibration=sensor[100:])
    assert result.measurement.u_physical == pytest.approx(1, abs=0.02)
    assert result.identification.choice.smooth_only
    assert result.identification.candidates[0].settings.kind in {"ridge", "pls"}


def test_scores_match_scikit_learn(sensor):
    x, y = sensor[["a", "b"]], np.where(np.sin(7 * sensor.a) + sensor.b > 5, "high", "low")
    model = LogisticRegression().fit(x, y)
    p = model.predict_proba(x)
    for result in [
        mlgum.score(p, label=y, classes=model.classes_),
        mlgum.classify(model=model, tests=(x, y)),
    ]:
        assert result.scores.cross_entropy == pytest.approx(metrics.log_loss(y, p), rel=1e-9)
        assert list(result.per_row["modal_class"]) == list(model.predict(x))
    assert list(result.per_row.index) == list(range(1, len(x) + 1))
    assert list(mlgum.measure(result, x[:50]).per_row["modal_class"]) == list(model.predict(x[:50]))


def test_measuring_keeps_the_users_rows_and_survives_pickling(audit, sensor, tmp_path):
    result = audit(LinearRegression().fit(sensor[["a", "b"]], sensor.y))
    model = pickle.loads(pickle.dumps(result.calibrated_model))
    readings = pd.DataFrame({"b": [4, None, 4], "a": [5, 5, 50], "u_a": 0.0}, index=["x", "y", "z"])
    with pytest.raises(mlgum.Error, match="row 2, column `b`"):
        mlgum.measure(model, readings)
    measured = mlgum.measure(model, readings, skip_bad_rows=True)
    assert (measured.rows_left_out, measured.passed) == (1, False)
    assert measured.per_row["outside_domain"].to_dict() == {"x": False, "z": True}
    assert list(measured.per_row["u_physical"]) == pytest.approx([0.8, 0.8], rel=0.002)

    result.save(tmp_path)
    assert (tmp_path / "report.html").exists() and not (tmp_path / "model.mlgum").exists()
    audit("linear", training=sensor[:100]).save(tmp_path)
    assert mlgum.measure(tmp_path / "model.mlgum", np.array([[5, 4]])).measurements[
        0
    ].estimate == pytest.approx(14, abs=0.02)


def test_a_models_exception_comes_back_as_itself(audit):
    class Broken(Exception):
        pass

    def model(rows):
        raise Broken(42)

    with pytest.raises(Broken, match="42") as caught:
        audit(model, features=["a", "b"])
    assert caught.traceback[-1].name == "model"


def test_bad_input_is_refused_with_a_remedy(audit, sensor):
    for call, said in [
        (
            lambda: mlgum.budget(model="y = a", inputs={"a": {"value": 1, "halfwidth": 1}}),
            "did you mean `half_width`",
        ),
        (
            lambda: mlgum.calibrate(sensor, reference="y", prediction="a", level_width=-1),
            "give a number above 0",
        ),
        (lambda: mlgum.calibrate(sensor, reference="y", prediction=[1, 2]), "has 2 values"),
        (lambda: mlgum.score(sensor, labl="y"), "did you mean `label`"),
        (lambda: audit(lambda rows: rows, features=["a", "b"]), "returned an array of shape"),
        (lambda: audit(lambda rows: rows[:, 0]), "list them in its order as `features`"),
    ]:
        with pytest.raises(mlgum.Error, match=said):
            call()


def test_ctrl_c_stops_training_that_would_take_hours(audit, sensor):
    # A process that a shell started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer is Python code, so it fires only if the GIL is free.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        audit({"train": "mlp", "width": 500}, training={"data": sensor, "epochs": 100_000})


def test_a_notebook_shows_markup_as_text():
    view = mlgum.budget(
        model="y = a", inputs={"a": {"value": 1, "u": 1}}, title='"><b>'
    )._repr_html_()
    assert view.count("<") == 2 and "&amp;lt;b&amp;gt;" in view


def test_rows_and_columns_are_never_silently_mismatched(audit, sensor, pmfs):
    table = pmfs(300)
    with pytest.raises(mlgum.Error, match="in another order"):
        mlgum.score(table.drop(columns="truth"), label=table.truth.sample(frac=1, random_state=1))
    result = mlgum.score(table.assign(label="mine", notes=[[1]] * 300), label=table.truth)
    assert set(result.per_row["label"]) == {"mine"}
    assert mlgum.score([0.9, 0.2], label=[False, True], positive=False).scores.loss == 0
    assert mlgum.score([[0.9, 0.1]], classes=["a, b", "c"], label=["c"]).scores.loss == 1

    model = LinearRegression().fit(sensor[["a", "b"]], sensor.y)
    result = audit(model)
    found = mlgum.measure(result, pa.table({"b": [4.0], "a": [5.0]}))
    assert found.measurements[0].estimate == pytest.approx(14, abs=0.02)
    model.fit(sensor[["a", "b"]], 1.01 * sensor.y)
    with pytest.raises(mlgum.Error, match="has changed"):
        mlgum.measure(result, sensor[:5])


@pytest.mark.filterwarnings("ignore::mlgum.Caution")
def test_strata_come_as_a_dictionary_a_frame_or_a_file(tmp_path):
    sample = {"mapped": [1] * 10 + [2] * 10, "label": [1] * 8 + [2] * 11 + [1]}
    frame = pd.DataFrame({"stratum": [1, 2], "area": [100, 900]})
    frame.to_csv(tmp_path / "strata.csv", index=False)
    for strata in [{1: 100, 2: 900}, frame, tmp_path / "strata.csv"]:
        result = mlgum.score(**sample, strata=strata)
        assert result.totals[0].estimate == pytest.approx(0.8 * 100 + 0.1 * 900)
        assert result.accuracy.overall.estimate == pytest.approx(0.89)


@pytest.mark.filterwarnings("ignore::mlgum.Caution")
def test_a_scored_table_leaves_a_model_that_recalibrates(pmfs):
    table = pmfs(4000)
    true = table[["crop", "forest", "water"]]
    skewed = true**2 * [3, 1, 1]
    skewed = skewed.div(skewed.sum(axis=1), axis=0)
    result = mlgum.score(skewed, label=table.truth)
    assert result.verdict.conclusion == "does_not_hold"
    rows = mlgum.measure(result, skewed[:200]).per_row
    np.testing.assert_allclose(rows.recalibrated_prob_crop, true.crop[:200], atol=0.04)


def test_rows_are_probed_unless_draws_are_asked_for(audit, sensor):
    result = audit(["y = 2*a + b"])
    for keywords, linear in [({}, 20), ({"probe": False}, 0), ({"draws": 300}, 0)]:
        measured = mlgum.measure(result, sensor[:20], **keywords)
        assert (measured.rows_linear, measured.rows_drawn) == (linear, 20 - linear)
        assert np.allclose(measured.per_row["u_physical"], 1, rtol=0.01)
    assert mlgum.verify(result, sensor[:20], probe=False).json["command"] == "verify"
