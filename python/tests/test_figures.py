from pathlib import Path

import mlgum
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def test_settings_reach_a_study_and_its_figures_are_drawn_again(tmp_path: Path) -> None:
    inputs = {"x": {"value": 1, "u": 0.1}}
    figures = {"formats": ["svg"], "width": "300 pt"}
    mlgum.budget(model="y = 2*x", inputs=inputs, figures=figures).save(tmp_path)
    histogram = tmp_path / "figures/histogram.svg"
    assert 'width="300pt"' in histogram.read_text()
    assert not histogram.with_suffix(".pdf").exists()

    changes = {"x_label": "gain", "x_limits": np.array([0, 70])}
    written = mlgum.draw(tmp_path, figures={"named": {"histogram": changes}})
    assert histogram in written
    assert all(text in histogram.read_text() for text in ['width="300pt"', ">gain<", ">70<"])

    with pytest.raises(mlgum.Error, match="did you mean `histogram`"):
        mlgum.draw(tmp_path, figures={"named": {"histogrm": changes}})


def test_settings_reach_a_job_without_a_study(tmp_path: Path) -> None:
    mlgum.score([0.2, 0.7], figures={"formats": "pdf"}).save(tmp_path)
    assert {path.suffix for path in tmp_path.glob("figures/dispersion.*")} == {".pdf", ".csv"}
    with pytest.raises(mlgum.Error, match="with its unit"):
        mlgum.score([0.2, 0.7], figures={"width": 3.5})
