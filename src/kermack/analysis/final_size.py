"""How many are infected in all, in a model whose susceptibles are never replenished."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kermack.analysis.algebra.ratios import Deadline, scalar
from kermack.analysis.equilibria.dynamics import Dynamics
from kermack.analysis.linear import Jacobian
from kermack.analysis.reproduction import Reproduction
from kermack.analysis.terms import net_inflows
from kermack.model.build import with_observables
from kermack.model.calculus import guarded
from kermack.model.definition import arrow
from kermack.model.evaluation import Evaluator
from kermack.model.expression import names_in, symbol
from kermack.model.members import whole_ends
from kermack.support.arrays import Floats


@dataclass(frozen=True)
class FinalSize:
    """New infections after t = 0, as a number and as a share of the initial susceptibles.

    `from_tiny_seed` is that share if almost nobody is infected at first. `left` holds what
    remains of each susceptible state.
    """

    infections: float
    share: float
    from_tiny_seed: float | None
    left: dict[str, float]
    method: str


def final_size(reproduction: Reproduction, seconds: float) -> FinalSize | None:
    """By the final-size equation where that holds, and else by running until the outbreak ends.

    The `seconds` start after the first run, which may have to compile the model.
    """
    structure = reproduction.structure
    if not structure.susceptible or structure.is_replenished:
        return None
    imports = [f for f in structure.flows if f.source is None and f.target in structure.homes]
    if any(set(names_in(flow.rate)) <= set(reproduction.model.parameters) for flow in imports):
        return None
    return _by_equation(reproduction) or _by_running(reproduction, seconds)


def _by_equation(reproduction: Reproduction) -> FinalSize | None:
    """If the force of infection is linear in the infected, the integral of the infected is
    V^-1 times all who enter them, so log(S0 / S) is linear in the infections."""
    model, structure = reproduction.model, reproduction.structure
    susceptible, infected, infections = (
        structure.susceptible,
        structure.infected,
        structure.infections,
    )
    if model.events or model.has_delays or "t" in names_in(*model.derivatives):
        return None
    healthy = {name: scalar(value) for name, value in reproduction.disease_free({}, 1)[0].items()}
    start = dict(zip(model.states, map(float, model.initial_values()), strict=True))
    roots = guarded(
        net_inflows(structure.flows, [*susceptible, *infected]), map(symbol, model.states)
    )
    everyone = np.array([healthy[state] for state in susceptible])
    slopes = Jacobian.of(roots[: len(susceptible)], infected)(healthy, 1)[0]
    forces = -slopes / (everyone + (everyone == 0))[:, None]
    # Where those infected from each susceptible state go.
    entries = np.zeros((len(infected), len(susceptible)))
    probe = _on_the_way(reproduction, start)
    for flow, rate in zip(infections, Evaluator([f.rate for f in infections])(probe), strict=True):
        if flow.source not in susceptible or flow.target not in infected:
            return None
        entries[infected.index(str(flow.target)), susceptible.index(str(flow.source))] += rate[0]
    entries /= entries.sum(axis=0) + 1e-300
    losses = reproduction.matrices(healthy, 1)[1][0]
    well, ill = (np.array([probe[state] for state in states]) for states in (susceptible, infected))
    caught = well * (forces @ ill)
    expected = np.vstack([-caught, entries @ caught - losses @ ill])
    if not np.allclose(Evaluator(roots).stacked(probe, (3,)), expected, 1e-9, 1e-13 * caught.max()):
        return None
    exposure = forces @ np.linalg.inv(losses)
    first, seeds = (
        np.array([start[state] for state in states]) for states in (susceptible, infected)
    )
    whole = _solved(first, exposure @ seeds, exposure @ entries) * seeds.any()
    tiny = _solved(everyone, 0 * everyone, exposure @ entries) * (reproduction()[0] > 1)
    left = dict(zip(susceptible, (first - whole).tolist(), strict=True))
    share = whole.sum() / (first.sum() or np.nan)
    return FinalSize(
        float(whole.sum()), float(share), float(tiny.sum() / everyone.sum()), left, "equation"
    )


def _on_the_way(reproduction: Reproduction, start: dict[str, float]) -> dict[str, Floats]:
    """Three states that the flows could lead to, as a test of the equation's assumptions."""
    rng, model = np.random.default_rng(0), reproduction.model
    state = {name: np.full(3, value) for name, value in start.items()}
    for flow in [flow for flow in reproduction.structure.flows if flow.source] * 3:
        moved = state[str(flow.source)] * rng.uniform(0.02, 0.1, 3)
        state[str(flow.source)] = state[str(flow.source)] - moved
        if flow.target:
            state[flow.target] = state[flow.target] + moved
    for name in (
        set(model.states)
        - {flow.target for flow in reproduction.structure.flows if flow.source}
        - set(reproduction.structure.susceptible)
    ):
        state[name] = state[name] + rng.uniform(0.1, 0.5, 3)
    if model.equations:
        # The terms of bare equations were moved one by one, which breaks their conserved totals.
        totals = Dynamics(model, reproduction).whole_totals
        moves = np.array([state[name] - start[name] for name in model.states])
        excess = np.linalg.pinv(totals) @ totals @ moves
        state = {name: state[name] - row for name, row in zip(model.states, excess, strict=True)}
    return {name: np.full(3, value) for name, value in model.values.items()} | state


def _solved(sizes: Floats, base: Floats, matrix: Floats) -> Floats:
    """The largest z with z = sizes * (1 - exp(-base - matrix z)), by Newton's method from above."""
    z = sizes.copy()
    for _ in range(100):
        hazard = base + matrix @ z
        slope = np.eye(len(z)) - (sizes * np.exp(-hazard))[:, None] * matrix
        step = np.linalg.lstsq(slope, z + sizes * np.expm1(-hazard))[0]
        z -= step
        if np.abs(step).max() <= 1e-13 * np.abs(z).max():
            break
    return z


def _by_running(reproduction: Reproduction, seconds: float) -> FinalSize | None:
    from kermack.engine.integrate import Settings, integrate

    model, structure = reproduction.model, reproduction.structure
    written = {flow.ends for flow in model.written.flows}
    ends = dict.fromkeys(whole_ends(flow.ends) for flow in structure.infections)
    leaving = {f.rate for f in structure.flows if f.source in structure.susceptible}
    only_infections = not model.events and leaving <= {
        sign for f in structure.infections for sign in (f.rate, -f.rate)
    }
    if not only_infections:
        if not written.issuperset(ends):
            return None
        model = with_observables(
            model, {"infections_": " + ".join(f"new({arrow(e)})" for e in ends)}
        )
    well, ill = (
        [model.rows[s] for s in states] for states in (structure.susceptible, structure.infected)
    )
    deadline = None
    # A rate such as log(1 + I) is all rounding at the end, so a second try overlooks tiny values.
    floors = 0.0, 1e-15 * float(np.max(model.initial_values()))
    for until in model.until * 10.0 ** np.arange(1, 4):
        for floor in floors:
            settings = Settings(rtol=1e-10, atol=floor, most_steps=50_000)
            if not (run := integrate(model, np.linspace(0, until, 101), {}, 1, settings)).failures:
                break
        rows = run.rows[:, :, 0]
        if run.failures or (rows[well + ill] < -1e-9 * rows[well].max()).any():
            return None
        first, last = rows[well, 0].sum(), rows[well, -1]
        before, now = np.abs(rows[ill, -2:]).sum(axis=0)
        if now < 1e-12 * first and now <= max(before, 1e-40 * first, 100 * floor):
            count = first - last.sum()
            if not only_infections:
                count = run.evaluate(Evaluator(model.inline([symbol("infections_")])))[0].sum()
            left = dict(zip(structure.susceptible, last.tolist(), strict=True))
            return FinalSize(float(count), float(count / first), None, left, "simulation")
        deadline = deadline or Deadline(seconds)
        if deadline.left < 0:
            break
    return None
