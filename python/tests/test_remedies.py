"""Every flag that a message of the library names becomes a keyword of the function."""

import inspect
import re
import tomllib
from pathlib import Path

import mlgum
import pytest
from mlgum._native import in_keywords

ROOT = Path(__file__).parents[2]
PARTS = tomllib.loads((ROOT / "tests/remedies.toml").read_text())
FUNCTIONS = {
    "calibrate": mlgum.calibrate,
    "measure": mlgum.measure,
    "score": mlgum.score,
    "unc propagate": mlgum.unc.propagate,
    "unc show": mlgum.unc.show,
    "verify": mlgum.verify,
}
FLAG = re.compile(r"(?:^|[ (])--[a-z]")


def messages():
    """Those that name a flag, each with its file's path inside `src`."""
    for path in (ROOT / "src").rglob("*.rs"):
        name = path.relative_to(ROOT / "src").as_posix()
        if "test" in name or name.startswith(("cli/", "remedy", "api/snapshots")):
            continue
        source = path.read_text().split("#[cfg(test)]\nmod tests {")[0].replace("'\"'", "")
        source = re.sub(r"^\s*//.*$", "", source, flags=re.M)
        for text in re.findall(r'"((?:[^"\\]|\\.)*)"', source, flags=re.S):
            text = re.sub(r"\\\n\s*", "", text).replace('\\"', '"')
            if FLAG.search(text):
                yield name, text


def quoted_names(text):
    return {re.split("[ =]", quotation)[0] for quotation in text.split("`")[1::2]}


def test_every_flag_in_a_message_becomes_a_keyword_of_its_function():
    found = list(messages())
    assert len(found) > 30
    for name, message in found:
        part = max((part for part in PARTS if name.startswith(part)), key=len, default=None)
        commands = PARTS[part] if part else ["calibrate", "measure", "score", "verify"]
        reworded = in_keywords(message)
        for function in [FUNCTIONS[command] for command in commands if command in FUNCTIONS]:
            assert not FLAG.search(re.sub("`[^`]*`", "", reworded)), reworded
            added = quoted_names(reworded) - quoted_names(message)
            assert added <= set(inspect.signature(function).parameters), f"{name}: {reworded}"


def test_a_setting_that_is_named_in_both_ways_is_named_once():
    assert in_keywords("`missing = [-200]` (--missing -200) does") == "`missing = [-200]` does"


@pytest.mark.filterwarnings("ignore::mlgum.Caution")
def test_saving_replaces_no_input_and_names_no_flag(tmp_path):
    mlgum.score({"a": [0.3, 0.6], "b": [0.7, 0.4]}).save(tmp_path)
    again = mlgum.score(tmp_path / "tables/rows.csv")
    with pytest.raises(mlgum.Error, match=r"which this job reads; .* choose another folder$"):
        again.save(tmp_path)
