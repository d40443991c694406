"""The model as users hold it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kermack.api.inlining import inlined
from kermack.api.loading import definition_from_text, load_definition
from kermack.api.splitting import staged, stratified
from kermack.model import notation
from kermack.model.build import build, document_of, with_values
from kermack.model.definition import Definition
from kermack.model.source import Source
from kermack.model.toml_file import catalogue_names, write_toml
from kermack.support.files import FilePath, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.api.fit import Fit
    from kermack.api.run import Run


class Model:
    """An immutable model. The arguments are the keys and tables of a model file."""

    __slots__ = ("_definition",)

    def __init__(
        self,
        flows: Sequence[str] = (),
        *,
        initial: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
        define: Mapping[str, Any] | None = None,
        observe: Mapping[str, Any] | None = None,
        **more: Any,
    ) -> None:
        tables = {"initial": initial, "parameters": parameters, "define": define}
        document = {"flows": flows, **tables, "observe": observe, **more}
        self._definition = build(inlined(document, Source(), Path()))

    @staticmethod
    def from_toml(text: str) -> Model:
        """The model in the text of a model file. It reads no file, whatever the text names."""
        return wrap(definition_from_text(Source("the model", text)))

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def states(self) -> tuple[str, ...]:
        """Every state, with strata and stages spelled out."""
        return self._definition.states

    @property
    def strata(self) -> tuple[str, ...]:
        """The label of each stratum, in order; empty if the model has none."""
        return self._definition.strata

    @property
    def observables(self) -> tuple[str, ...]:
        return tuple(self._definition.observables)

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of each parameter's value."""
        return dict(self._definition.values)

    @property
    def initial(self) -> dict[str, float]:
        """A copy of each state's initial value."""
        return dict(zip(self.states, map(float, self._definition.initial_values()), strict=True))

    def with_values(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> Model:
        """A copy with some parameters or initial values changed, as `--set` does."""
        return wrap(with_values(self._definition, {**(values or {}), **named}))

    def stratify(
        self,
        labels: Sequence[str] | FilePath | None = None,
        *,
        population: Any = None,
        contacts: Any = None,
        travel: Any = None,
        travellers: Sequence[str] | None = None,
        values: Mapping[str, Any] | None = None,
    ) -> Model:
        """A copy split by age or region. Each table is a file, a list, an array or from pandas.

        Row i of `contacts` holds the contacts of one person of stratum i with each stratum; they
        multiply the transmission rate, which becomes one per contact. Row i of `travel` holds the
        rates of moving from i. `values` gives parameters or initial values for each stratum.
        """
        strata = {"labels": labels, "population": population, "contacts": contacts}
        strata |= {"travel": travel, "travellers": travellers}
        return wrap(stratified(self._definition, strata, values or {}))

    def with_stages(self, stages: Mapping[str, Any] | None = None, /, **named: Any) -> Model:
        """A copy in which the stay in some states is gamma-shaped, with the same mean: `E=3`."""
        return wrap(staged(self._definition, {**(stages or {}), **named}))

    def simulate(
        self,
        until: float | None = None,
        *,
        every: float = 1.0,
        parameters: Mapping[str, Any] | None = None,
        method: str = "auto",
        step: float | None = None,
        runs: int | None = None,
        seed: int | None = None,
        rtol: float | None = None,
        threads: int | None = None,
        scheduler: Any = None,
        resume: FilePath | None = None,
    ) -> Run:
        """Run from t = 0 to `until`, by default the model's own, with an output `every` so often.

        `parameters` overrides parameters and initial values. A list of values gives one run for
        each, and results then have the shape (runs, times). The methods "gillespie" and "binomial"
        run with chance, `runs` times from `seed`, on `threads` or on a Dask `scheduler`.
        """
        import kermack.api.simulation as simulation

        how = (method, step, runs, seed, rtol, threads, scheduler, resume)
        return simulation.simulate(self._definition, until, every, parameters, *how)

    def fit(self, data: Any, match: Mapping[str, str], **options: Any) -> Fit:
        """Fit to data; `match` maps the model's names to columns. See `kermack.fit`."""
        from kermack.api.fitting import fit

        return fit(self, data, match, **options)

    def equations(self, *, latex: bool = False) -> str:
        """The differential equations and definitions, as plain text or as LaTeX."""
        if latex:
            return notation.latex_equations(self._definition)
        return "\n".join(map(" = ".join, notation.equations(self._definition)))

    def diagram(self, path: FilePath | None = None) -> Figure:
        """The flow diagram as a Matplotlib figure, also saved if a file is named."""
        from kermack.report.diagram import diagram
        from kermack.report.style import saved

        return saved(diagram(self._definition), path)

    def to_toml(self, path: FilePath | None = None) -> str:
        """The text of a model file that needs no other file, also saved if a file is named."""
        text = write_toml(document_of(self._definition))
        if path is not None:
            write_text(path, text)
        return text

    def to_sbml(self, path: FilePath | None = None) -> str:
        """The text of an SBML file, also saved if a file is named."""
        from kermack.model.sbml.writer import write_sbml

        text = write_sbml(self._definition)
        if path is not None:
            write_text(path, text)
        return text

    def __repr__(self) -> str:
        from kermack.report.description import describe

        return describe(self._definition)

    def _repr_html_(self) -> str:
        from kermack.report.page import Page

        return Page(self.name).model(self._definition).fragment()

    def __reduce__(self) -> tuple[Any, ...]:
        return wrap, (self._definition,)


def wrap(definition: Definition) -> Model:
    """The facade of a definition."""
    model = object.__new__(Model)
    model._definition = definition
    return model


def unwrap(model: Model | FilePath) -> Definition:
    """The definition of a model, which may be given as `load` takes it."""
    return model._definition if isinstance(model, Model) else load_definition(model)


def load(source: FilePath) -> Model:
    """A model by its catalogue name, from a model file (TOML or SBML), or from a saved fit."""
    return wrap(load_definition(source))


def models() -> list[str]:
    """The names of the catalogue's models."""
    return catalogue_names()
