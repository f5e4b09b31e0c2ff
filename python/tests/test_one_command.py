import mlgum
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::mlgum.Caution")


def test_a_frame_is_audited_with_no_study(sensor, tmp_path):
    frame = sensor[["a", "b", "y"]].head(200).assign(sample_id=range(200))
    result = mlgum.audit_table(frame, measurand="y", u={"*": 5})
    assert [column.role for column in result.columns] == ["input", "input", "measurand", "left_out"]
    assert result.over_rows.u_physical.median > 5
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "study.toml").read_text() == result.study

    with pytest.raises(mlgum.Error, match="takes a dictionary"):
        mlgum.audit_table(frame, measurand="y", u=0.1)
