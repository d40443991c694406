"""The rules of the architecture page."""

import ast
from pathlib import Path

import kermack

SOURCE = Path(kermack.__file__).parent
LAYERS = "support model data engine analysis methods inference studies report api web cli".split()


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for parts in ((prefix + alias.name).split(".") for alias in node.names):
                if parts[0] == "kermack" and parts[1:] and parts[1] in LAYERS:
                    yield parts[1]


def test_imports_point_one_way():
    upward = [
        (str(file), other)
        for rank, layer in enumerate(LAYERS)
        for file in (SOURCE / layer).rglob("*.py")
        for other in imported_layers(file)
        if LAYERS.index(other) > rank
    ]
    assert upward == []


def test_every_public_name_exists_and_is_documented():
    assert [name for name in kermack.__all__ if not getattr(kermack, name).__doc__] == []
