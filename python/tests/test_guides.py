"""The guides' examples, run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BINARIES = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "debug")


def examples(page):
    """Yield each ``sh`` block, and each ``console`` command with the output that it shows."""
    for language, block in re.findall(r"^```(sh|console)\n(.*?)^```$", page, re.M | re.S):
        if language == "sh":
            yield block, None
        else:
            for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
                yield example.split("\n", 1)


@pytest.mark.parametrize("guide", sorted(ROOT.glob("docs/guides/*.md")), ids=lambda path: path.stem)
def test_the_examples_print_what_the_guide_shows(guide, tmp_path):
    assert (BINARIES / "coverdex").exists(), "build the command first, or use tests/run"
    search_path = [str(BINARIES), str(Path(sys.executable).parent), os.environ["PATH"]]
    environment = {**os.environ, "PATH": os.pathsep.join(search_path)}
    all_examples = list(examples(guide.read_text()))
    assert len(all_examples) > 5
    for script, shown in all_examples:
        command = ["bash", "-e", "-o", "pipefail", "-c", script]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{script}\n{done.stderr}"
        if shown is not None:
            assert (done.stdout + done.stderr).splitlines() == shown.splitlines(), script
