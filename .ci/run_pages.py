"""Run the examples of the manual, each page in a scratch folder; check studies by the schema."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import jsonschema

# A block marked `console` installs something or takes minutes, and is not run.
INTERPRETERS = {"python": [sys.executable, "-c"], "sh": ["bash", "-euc"]}
SCHEMA = json.loads(subprocess.check_output(["mlgum", "schema"]))


def validate(study: str) -> None:
    # JSON has no dates, so a schema sees those of TOML as text.
    as_json = json.dumps(tomllib.loads(study), default=str)
    jsonschema.validate(json.loads(as_json), SCHEMA)


def anchors(page: Path) -> set[str]:
    """As GitHub makes them from the headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def check_links(page: Path) -> None:
    for link, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / link if link else page
        if not target.exists():
            sys.exit(f"{page} links to {link}, which does not exist")
        if anchor and anchor not in anchors(target):
            sys.exit(f"{page} links to #{anchor}, which {target} does not have")


def run(page: Path) -> int:
    blocks = re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text(), re.M | re.S)
    with tempfile.TemporaryDirectory() as scratch:
        for folder in ["datasets", "experiments", "python/examples"]:
            shutil.copytree(folder, Path(scratch, folder))
        for language, code in blocks:
            if language == "toml":
                validate(code)
            else:
                command = [*INTERPRETERS[language], code]
                subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    check_links(page)
    return len(blocks)


if __name__ == "__main__":
    for study in set(Path("experiments").glob("*.toml")) - {Path("experiments/published.toml")}:
        validate(study.read_text())
    count = sum(map(run, [Path("README.md"), *sorted(Path("docs").glob("*.md"))]))
    print(f"{count} examples hold")
