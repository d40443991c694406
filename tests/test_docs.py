"""The manual's examples are run, page by page and in order, in an empty folder.

A block marked `toml file=NAME` (or any other language) is written to that file. In `sh` blocks,
each `kermack` command must succeed; `python` blocks share their variables. `$DATA` is the folder
of published data sets. A block marked `no-run` is left alone.
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
@pytest.mark.filterwarnings("ignore::kermack.support.errors.KermackWarning")
def test_the_examples_run(page, cli, write, request):
    variables = {}
    for language, marks, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if "no-run" in marks:
            continue
        if "$DATA" in code:
            code = code.replace("$DATA", request.getfixturevalue("real_data").as_posix())
        if "file=" in marks:
            write(marks.partition("file=")[2].strip(), code)
        elif language == "python":
            exec(compile(code, str(page), "exec"), variables)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("kermack "):
                    outcome = cli(*shlex.split(line, comments=True)[1:])
                    assert outcome.status == 0, f"{line}\n{outcome.err}"


@each_page
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
