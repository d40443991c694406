"""Write gallery.md and its pictures from the catalogue: `python docs/make_gallery.py`."""

import io
from pathlib import Path

from PIL import Image

import kermack
from kermack.api.model import unwrap
from kermack.model import notation
from kermack.report import description
from kermack.report.style import rendered

DOCS = Path(__file__).parent
OPENING = """\
# Gallery

Each of these models runs by its name, and `kermack show` writes any of them out as a
[model file](model-files.md) to edit. The values are classroom ones unless the text says otherwise:
births and deaths are fast enough to show in a plot. Bounds limit a fit, not a simulation.

```sh
kermack simulate sird --set beta=0.4 --plot run.png
kermack show sird --out mine.toml
```

`kermack models --report gallery.html` saves this gallery as one web page. This page is written by
`python docs/make_gallery.py` from the files in `src/kermack/catalogue`.
"""


def table(header, rows):
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def section(name):
    model = unwrap(name)
    observed = [f"{key} = {notation.text(value)}" for key, value in model.observables.items()]
    equations = "\n".join([kermack.load(name).equations(), *observed])
    initial = ", ".join(map(" = ".join, description.initial_rows(model)))
    return [
        f"## {name}",
        f"**{model.name}.** {model.about} Origin: {model.origin}.",
        f"![The flows of {name}](gallery/{name}-flows.png)",
        f"```text\n{equations}\n```",
        table(description.PARAMETER_HEADER, description.parameter_rows(model)),
        " ".join([f"At t = 0: {initial}.", *notation.remarks(model)]),
        f"![A run of {name}](gallery/{name}-run.png)",
    ]


def text():
    names = kermack.models()
    index = table(("Name", "Model"), [(f"[{n}](#{n})", unwrap(n).about) for n in names])
    blocks = [OPENING.strip(), index, *(block for name in names for block in section(name))]
    return "\n\n".join(blocks) + "\n"


def save(figure, name, scale):
    """A small picture with few colours, which keeps the repository light."""
    picture = Image.open(io.BytesIO(rendered(figure, "png"))).convert("RGB")
    picture = picture.resize([round(side * scale) for side in picture.size], Image.LANCZOS)
    picture.quantize(64, Image.FASTOCTREE).save(DOCS / "gallery" / name, optimize=True)


if __name__ == "__main__":
    (DOCS / "gallery").mkdir(exist_ok=True)
    (DOCS / "gallery.md").write_text(text(), encoding="utf-8")
    for name in kermack.models():
        save(kermack.load(name).diagram(), f"{name}-flows.png", 0.7)
        save(kermack.load(name).simulate().plot(), f"{name}-run.png", 0.55)
