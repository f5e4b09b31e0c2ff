import datetime
from pathlib import Path

import mlgum
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def test_particulars_reach_jobs_with_and_without_a_study(tmp_path: Path) -> None:
    stated = {"author": "A = B", "number": 41, "date": datetime.date(2026, 3, 1)}
    result = mlgum.budget(model="y = 2*x", inputs={"x": {"value": 1, "u": 0.1}}, report=stated)
    assert result.report.json == {"author": "A = B", "number": "41", "date": "2026-03-01"}

    (tmp_path / "lab.toml").write_text('report.laboratory = "Thermometry"')
    mlgum.score([0.2, 0.7], report=tmp_path / "lab.toml").save(tmp_path / "out")
    assert "<dd>Thermometry</dd>" in (tmp_path / "out/report.html").read_text()

    with pytest.raises(mlgum.Error, match="`author`"):
        mlgum.score([0.2, 0.7], report={"autor": "A"})
