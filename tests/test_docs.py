"""The manual's examples are run, page by page and in order, in an empty folder.

A block marked `toml file=NAME` (or any other language) is written to that file. In `sh` blocks,
each `kermack` command must succeed; `python` blocks share their variables. `$DATA` is the folder
of published data sets. A block marked `no-run` is left alone.
"""

import json
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import kermack
from kermack.cli import commands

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


def test_the_notebook_runs_and_its_model_shows_itself():
    cells = json.loads((ROOT / "docs" / "class.ipynb").read_text(encoding="utf-8"))["cells"]
    variables = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), variables)
    assert variables["fit"].R0.estimate == pytest.approx(3.1913, abs=1e-4)
    assert "<math" in variables["sir"]._repr_html_()
    assert variables["run"].plot()._repr_png_().startswith(b"\x89PNG")


def test_every_command_and_public_name_is_in_its_reference():
    listed = {name for group in commands.GROUPS.values() for name in group}
    assert listed == {m.name.replace("_", "-") for m in pkgutil.iter_modules(commands.__path__)}
    for page, names in (("commands.md", listed), ("api.md", kermack.__all__)):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        assert [name for name in names if not re.search(rf"`{name}[ `(]", text)] == []
