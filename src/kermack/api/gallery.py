"""The gallery of the catalogue, made from its model files alone."""

from __future__ import annotations

from kermack.api.model import load, models, unwrap
from kermack.report.page import Page
from kermack.support.progress import task


def gallery_page() -> Page:
    """Each model's diagram, equations and values, and a run with those values."""
    catalogue = {name: load(name) for name in models()}
    page = Page("The catalogue of models", f"{len(catalogue)} models that run by name")
    page.code("kermack simulate NAME --plot run.png\nkermack show NAME --out mine.toml")
    page.table(("Name", "Model"), [(name, unwrap(m).about) for name, m in catalogue.items()])
    with task("Drawing the gallery", len(catalogue)) as work:
        for name, model in catalogue.items():
            page.heading(f"{name}: {model.name}").model(unwrap(model))
            page.figure(model.simulate().plot(), f"A run of {name} with the values above.")
            work.advance()
    return page
