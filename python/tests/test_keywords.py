import inspect
import json
import re
import subprocess
import sys

import mlgum
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def command(*words):
    return subprocess.check_output([sys.executable, "-m", "mlgum", *map(str, words)], text=True)


def keywords(function):
    return set(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", ["calibrate", "score", "measure"])
def test_every_flag_is_a_keyword(name):
    flags = re.findall(r"^ +--([a-z-]+)", command(name, "--help"), re.M)
    expected = {flag.replace("-", "_") for flag in flags} - {"json", "out", "check", "class"}
    assert "seed" in expected and expected <= keywords(getattr(mlgum, name))


def test_every_section_is_a_keyword():
    sections = set(json.loads(command("schema"))["properties"])
    assert sections <= keywords(mlgum.audit) | keywords(mlgum.budget) | keywords(mlgum.classify)


def assert_same_settings(name, path, **settings):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
    expected = json.loads(command(name, path, *flags, "--json"))["provenance"]
    assert getattr(mlgum, name)(path, **settings).provenance.json == expected


def test_keywords_reach_the_settings_that_flags_do(sensor, pmfs, tmp_path):
    path = tmp_path / "t.csv"
    sensor.assign(p=2 * sensor.a + sensor.b).join(pmfs(3000)).to_csv(path, sep="\t", index=False)
    common = {"seed": np.int64(4), "delimiter": "tab", "decimal": "point", "encoding": "utf-8"}
    calibration = {"level_width": np.float32(1.1), "line": "ordinary", "min_instances": "7"}
    limits = {"u_reference": "0.1 %", "target": 0.5, "bias": "1 %", "coverage": 0.9}
    columns = {"reference": "y", "prediction": "p", "group": "tile", "unit": "m"}
    assert_same_settings("calibrate", path, **columns, **calibration, **limits, **common)
    columns = {"label": "truth", "group": "tile", "by": "truth", "votes": 30, "area": "a"}
    scores = {"alpha": 0.3, "star": "wvr,sdm", "clip": 1e-6, "coverage": 0.8}
    assert_same_settings("score", path, **columns, **scores, max_ece=0.1, max_loss=0.4, **common)


def test_messages_name_keywords(sensor):
    for call, said in [
        (lambda: mlgum.score([[2.0, 1.0]]), "for logits give `logits=True`"),
        (lambda: mlgum.score([0.5], label=["a"], coverage=95), "`coverage` cannot be 95"),
        (lambda: mlgum.score([0.5], alpha="half"), '`alpha` cannot be "half"; give a number'),
        (lambda: mlgum.score([0.5], star=["entropy"]), "`star` cannot have `entropy`"),
        (lambda: mlgum.score([0.5], max_loss=[0.1, 0.2]), "`max_loss` takes one value"),
        (lambda: mlgum.score([0.5, np.nan]), "`skip_bad_rows=True` leaves such rows out"),
        (lambda: mlgum.score([0.5], out="folder"), "use the result's `save`"),
        (lambda: mlgum.budget(imputs={}), "did you mean `inputs`"),
        (lambda: mlgum.calibrate(sensor, reference="y", prediction="a", inputs="y"), "`model_sd`"),
    ]:
        with pytest.raises(mlgum.Error, match=said) as caught:
            call()
        assert "--" not in str(caught.value)

    result = mlgum.calibrate(sensor, reference="y", prediction="a", level_width=1)
    assert "Set `target`." in str(result.verdict.checks)
    with pytest.raises(mlgum.Error, match="`draws` cannot be 5;"):
        mlgum.measure(result, sensor, draws=5)
    with pytest.raises(mlgum.Error, match="`x --y`"):
        mlgum.calibrate(sensor, reference="x --y", prediction="a")


def test_a_caution_points_at_the_callers_line():
    with pytest.warns(mlgum.Caution, match="left out") as caught:
        mlgum.score([0.5, np.nan, 0.2], skip_bad_rows=True)
    assert caught[0].filename == __file__
