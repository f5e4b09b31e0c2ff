"""Run the Python and shell examples of a documentation page, in a scratch folder."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

INTERPRETERS = {"python": [sys.executable, "-c"], "sh": ["bash", "-euc"]}


def main(page: Path) -> None:
    examples = re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.M | re.S)
    if not examples:
        sys.exit(f"{page} has no examples")
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree("datasets", Path(scratch, "datasets"))
        for language, code in examples:
            subprocess.run([*INTERPRETERS[language], code], cwd=scratch, check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
