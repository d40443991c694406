"""The result of a run on a contact network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.random_run import RandomRun
from kermack.api.run import Run
from kermack.engine.network.graph import Graph
from kermack.engine.network.plan import Plan
from kermack.engine.network.sampling import sample
from kermack.engine.network.tree import Tree, tree_of
from kermack.report.chance import network_text
from kermack.report.table import Table
from kermack.support.arrays import Floats, whole
from kermack.support.errors import InputError
from kermack.support.files import FilePath
from kermack.support.text import figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class NetworkRun(Run):
    """Counts over time on a network, each node's risk, and who infected whom."""

    def __init__(self, plan: Plan, graph: Graph, rows: Floats, risk: Floats) -> None:
        Run.__init__(self, plan.model, plan.time, None, plan.curves(rows))
        self._plan, self._graph, self._risk = plan, graph, risk

    @property
    def nodes(self) -> Sequence[Any]:
        """The label of each node."""
        return self._graph.nodes

    @property
    def risk(self) -> Floats:
        """For each of `nodes`, the chance of having been infected by the end, or from the start."""
        return self._risk.copy()

    def risk_table(self) -> pd.DataFrame:
        """Each node with its degree and its risk."""
        import pandas as pd

        return pd.DataFrame(dict(self._risk_table()))

    def _risk_table(self) -> Table:
        return {"node": list(self.nodes), "degree": self._graph.degrees, "risk": self._risk}

    def transmissions(self, run: int | None = None) -> pd.DataFrame:
        """Who infected whom: the time, node, source and generation of each infection.

        Runs count from 1. The default is the first that is at least half as large as the largest.
        """
        import pandas as pd

        table = dict(self._tree_table(run))
        return pd.DataFrame(table | {"source": pd.Series(table["source"], dtype=object)})

    def _tree(self, run: int | None) -> tuple[int, Tree] | None:
        return None

    def _tree_table(self, run: int | None) -> Table:
        found = self._tree(run)
        if found is None:
            raise InputError('probabilities do not say who infected whom; take the method "exact"')
        (number, tree), labels = found, [*self.nodes, None]
        return {
            "run": np.full(len(tree.time), number),
            "time": tree.time,
            "node": [labels[index] for index in tree.node.tolist()],
            "source": [labels[index] for index in tree.source.tolist()],
            "generation": tree.generation,
        }

    def plot_spread(self, path: FilePath | None = None, run: int | None = None) -> Figure:
        """A picture of the spread in one run and of each node's risk; saved if a file is named."""
        from kermack.report.chance.network_plots import spread_figure
        from kermack.report.style import saved

        risk = (
            None if self._runs in (None, 1) and self._plan.method != "probabilities" else self._risk
        )
        return saved(spread_figure(self._graph, self._model.time_unit, risk, self._tree(run)), path)

    def _heading(self) -> str:
        span = f"from {self._model.time_unit} 0 to {figure(self._time[-1])}"
        return f"{self._model.name}, {span}: expected counts from each node's probabilities"

    def _about(self) -> list[str]:
        is_ranked = self._plan.method == "probabilities" or (self._runs or 1) >= 20
        return network_text.about(self._plan, self._graph, self._risk if is_ranked else None)

    def summary(self) -> str:
        title, _, rest = super().summary().partition("\n")
        return "\n".join([title, "", *(f"  {line}" for line in self._about()), rest])

    def to_dict(self) -> dict[str, Any]:
        graph = self._graph
        network = {"name": graph.name, "nodes": len(graph), "edges": graph.edges}
        network |= {"weighted": graph.weights is not None, "directed": graph.directed}
        risk = dict(zip(map(str, self.nodes), self._risk.tolist(), strict=True))
        return {"method": self._plan.method, **super().to_dict(), "network": network, "risk": risk}

    def _page(self) -> Page:
        page = super()._page().heading("The network").bullets(self._about())
        return page.figure(self.plot_spread(), "The spread on the network.")


class RandomNetworkRun(NetworkRun, RandomRun):
    """Random runs on a network. A run's tree is computed again when it is asked for."""

    def __init__(
        self, plan: Plan, graph: Graph, rows: Floats, risk: Floats, runs: int | None
    ) -> None:
        NetworkRun.__init__(self, plan, graph, rows, risk)
        step = {"step": plan.step} if plan.method == "stepped" else {}
        setting = {"method": plan.method, **step, "seed": plan.seed}
        RandomRun.__init__(
            self, plan.model, plan.time, runs, plan.curves(rows), rows[-1], setting, lambda _: {}
        )

    def _heading(self) -> str:
        return RandomRun._heading(self)

    def _tree(self, run: int | None) -> tuple[int, Tree]:
        sizes = self._infections.sum(axis=1)
        usual = int((sizes >= sizes.max() / 2).argmax()) + 1
        number = usual if run is None else whole(run, "run", most=len(sizes))
        log = sample(self._plan, range(number - 1, number), log=True).log
        return number, tree_of(log, len(self._graph))
