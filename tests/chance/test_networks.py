import csv
import itertools

import numpy as np
import pytest
from scipy import integrate, linalg, sparse

import kermack
from kermack import InputError, Model, make_graph, master_equation, simulate_network

# A triangle with a tail.
KITE = np.array([[0, 1, 2, 0], [1, 0, 0.5, 0], [2, 0.5, 0, 1.5], [0, 0, 1.5, 0]])


def model(*flows, states="SIR", **more):
    initial = dict.fromkeys(states, 0) | {"S": 7, "I": 1}
    return Model(list(flows), initial=initial, define={"N": " + ".join(states)}, **more)


def sir(beta="0.8"):
    return model(f"S -> I : {beta} * S * I / N", "I -> R : 0.5 * I")


MODELS = {
    "si": lambda: model("S -> I : 0.8 * S * I / N", states="SI"),
    "sis": lambda: model("S -> I : 0.2 * S * I", "I -> S : 0.5 * I", states="SI"),
    "sir with stages and deaths": lambda: model(
        "S -> I : 2 * S * I / 8", "I -> R : 0.5 * I", "I -> : 0.2 * I", stages={"I": 2}
    ),
    "seirs with jabs and imports": lambda: model(
        *("S -> E : S * (3 * I / N + 0.05)", "E -> I : 2 * E", "I -> R : I"),
        *("R -> S : R", "S -> R : 0.3 * S"),
        states="SEIR",
    ),
    "sitr": lambda: model(
        *("S -> I : 2 * S * (I + 0.4 * T) / N", "I -> T : I", "I -> R : 0.3 * I", "T -> R : T"),
        states="SITR",
    ),
    "a rumour that contacts end": lambda: model("S -> I : S * I / 3", "I -> R : 0.2 * I * (R + 1)"),
    "seasons and a lockdown": lambda: model(
        "S -> I : if(t < 1.2, 3, 1) * S * I / N", "I -> R : (1 + sin(2 * t)) * I / 2"
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_on_a_complete_graph_the_process_is_the_well_mixed_one(name):
    given, runs = MODELS[name](), 40_000
    law = master_equation(given, 3, every=1.5)
    graph = make_graph("complete", 8)
    run = simulate_network(given, graph, 3, every=1.5, per="person", runs=runs, seed=1)
    for state in "SI":
        values, chances = law.distribution(state)
        found = (run[state][:, :, None] == values).mean(axis=0)
        assert (np.abs(found - chances) <= 4.5 * np.sqrt(chances / runs) + 2 / runs).all()


def kite_chances(step=None):
    """The chance that each node is no longer susceptible at t = 2, over all 81 joint states."""
    states = list(itertools.product(range(3), repeat=4))
    matrix = np.zeros((81, 81))
    for (row, before), (column, after) in itertools.product(enumerate(states), repeat=2):
        ill, moved = np.equal(before, 1), np.subtract(after, before)
        if not np.isin(moved, [0, 1]).all():
            continue
        if step is None:
            rates = np.choose(before, [0.8 * KITE @ ill, 0.5, 0])
            matrix[row, column] = (
                rates @ moved if moved.sum() == 1 else -rates.sum() * (row == column)
            )
        else:
            chances = np.choose(
                before, [1 - np.prod(1 - 0.8 * KITE * ill * step, axis=1), 0.5 * step, 0]
            )
            matrix[row, column] = np.prod(np.where(moved, chances, 1 - chances))
    whole = (
        linalg.expm(2 * matrix) if step is None else np.linalg.matrix_power(matrix, round(2 / step))
    )
    return whole[states.index((1, 0, 0, 0))] @ (np.array(states) > 0)


@pytest.mark.parametrize(("method", "step"), [("exact", None), ("stepped", 0.5)])
def test_each_nodes_risk_on_a_weighted_graph_is_that_of_the_joint_chain(method, step):
    run = simulate_network(sir(), KITE, 2, method=method, step=step, first=0, runs=100_000, seed=2)
    assert run.risk == pytest.approx(kite_chances(step), abs=0.006)
    assert run.risk.sum() == pytest.approx(4 - run["S"][:, -1].mean())


def test_the_probabilities_solve_each_nodes_equations():
    def slopes(t, y):
        s, x = y.reshape(2, 4)
        new = (0.8 if t < 1 else 0.2) * s * (KITE @ x)
        return np.concatenate([-new, new - 0.5 * x])

    start = [0, 1, 1, 1, 1, 0, 0, 0]
    s, x = integrate.solve_ivp(slopes, (0, 3), start, rtol=1e-11, atol=1e-12).y[:, -1].reshape(2, 4)
    given = model(
        "S -> I : if(t < 1, 0.8, 0.2) * S * I", "I -> R : I / 2", observe={"n": "new(S -> I)"}
    )
    run = simulate_network(given, KITE, 3, method="probabilities", first=[0])
    assert run.risk == pytest.approx(1 - s, abs=1e-6)
    assert (run["I"][-1], run["n"].sum()) == pytest.approx((x.sum(), 3 - s.sum()), abs=1e-6)
    with pytest.raises(InputError, match="do not say who infected whom"):
        run.transmissions()


def test_a_risk_counts_a_node_once_however_often_it_is_infected():
    given = model("S -> I : S * (I + 0.3)", "I -> S : I", states="SI")
    with pytest.warns(kermack.KermackWarning, match="2 nodes without edges"):
        graph = make_graph(np.zeros((2, 2)))
    for options in ({"method": "probabilities"}, {"runs": 20_000, "seed": 1}):
        risk = simulate_network(given, graph, 5, first=0, **options).risk
        assert risk == pytest.approx([1, 1 - np.exp(-1.5)], abs=0.01)


def test_a_large_random_graph_has_the_final_size_of_bond_percolation():
    # An edge passes the infection with the chance 0.2, so 1 - z = exp(-2 z).
    run = simulate_network(sir("0.125"), make_graph("random", 100_000), 200, cases=20, seed=1)
    assert run["R"][-1] / 1e5 == pytest.approx(0.79681, abs=0.008)


@pytest.mark.parametrize("method", ["exact", "stepped"])
@pytest.mark.parametrize("name", ["sir", "sis"])
def test_the_tree_tells_the_same_story_as_the_counts(name, method):
    graph = make_graph("small-world", 300, degree=6)
    run = simulate_network(name, graph, 60, method=method, first=[5, 9], runs=3, seed=1)
    tree = run.transmissions(2)
    first, later = tree[:2], tree[2:]
    assert (first["node"].tolist(), first["source"].tolist()) == ([5, 9], [None, None])
    assert (graph.matrix()[later["source"].tolist(), later["node"].tolist()] == 1).all()
    by_day = np.bincount(np.ceil(later["time"] - 1e-9).astype(int), minlength=61)
    assert (by_day == run["cases"][1]).all()
    generations = {}
    for node, source, generation in tree[["node", "source", "generation"]].to_numpy():
        assert generation == (0 if source is None else generations[source] + 1)
        generations[node] = generation


def test_a_dense_graph_gets_the_room_that_it_needs():
    run = simulate_network("si", make_graph("complete", 600), 5, every=0.005, cases=1, seed=1)
    assert run["I"][-1] == 600
    assert (np.diff(run["I"]) >= 0).all()


def test_a_run_depends_on_the_seed_and_its_index_alone():
    def ill(runs, threads):
        return simulate_network("sis", "lattice", 9, runs=runs, seed=1, threads=threads)["I"]

    assert (ill(130, 1) == ill(130, 2)).all()
    assert (ill(130, 1)[:3] == ill(3, 1)).all()


@pytest.mark.parametrize("method", ["exact", "stepped", "probabilities"])
def test_infection_follows_the_direction_of_an_edge(method):
    graph = make_graph(sparse.eye_array(3, k=1), directed=True)
    run = simulate_network("si", graph, 100, method=method, first=1, seed=1)
    assert run.risk == pytest.approx([0, 1, 1], abs=1e-6)


def test_per_person_keeps_the_contacts_of_a_model_written_for_another_population():
    by_pairs = model("S -> I : 0.1 * S * I", "I -> R : 0.5 * I")
    options = {"method": "probabilities", "per": "person", "cases": 5}
    runs = [simulate_network(each, "random", 9, **options) for each in (by_pairs, sir())]
    assert runs[0].risk == pytest.approx(runs[1].risk)
    assert "at 0.07992 per day, along an edge" in runs[0].summary()


def test_the_start_has_the_models_own_shares():
    given = sir().with_values(S=70, I=2, R=28)
    run = simulate_network(given, make_graph("random", 200), 1, seed=1)
    assert [run[state][0] for state in "SIR"] == [140, 4, 56]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (lambda: "sir-vital", "adds people"),
        (lambda: model("S -> I : S * I / (1 + I)", "I -> R : I"), "S -> I is neither"),
        (lambda: model("S -> I : S * I", "I -> R : min(I, 3)"), "I -> R is neither"),
        (lambda: model("S -> I : S * I", "S -> R : 2"), "S -> R is neither"),
        (lambda: model("S -> I : S", "I -> R : I"), "no flow is a contact"),
        (lambda: model("S -> I : S * I * (2 - t)", "I -> R : I"), "negative or not finite"),
        (lambda: model("S -> I : S * M", "V -> M : V * I", states="SIVM"), "several kinds"),
        (lambda: model("S -> I : S * I", strata={"labels": ["a", "b"]}), "remove .strata"),
        (lambda: model("S -> I : S * I", events={"e": {"at": 1, "move": "S -> R : 1"}}), "event"),
        (lambda: "sir-delay", "depend on the past"),
    ],
)
def test_a_model_that_has_no_meaning_on_a_network_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        simulate_network(given(), KITE, 5)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "stepped", "step": 1}, "gives a probability of 1.6"),
        ({"step": 1}, "takes no step"),
        ({"method": "probabilities", "runs": 3}, "runs does not apply"),
        ({"first": [7]}, 'no node "7"'),
        ({"first": [1], "cases": 1}, "not both"),
        ({"cases": 5}, "from 1 to 4"),
        ({"per": "node"}, '"edge" or "person"'),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        simulate_network(sir(), KITE, 5, **options)


def test_an_outbreak_runs_on_the_real_workplace(cli, real_data):
    contacts = real_data / "contacts" / "workplace_InVS15_tij.dat.gz"
    files = ["--risk", "risk.csv", "--tree", "tree.csv", "--spread", "spread.png", "--json"]
    outcome = cli("network", "sir", contacts, "--set", "beta=0.01", "--runs", 300, *files)
    found = outcome.json["network"]
    assert (found["nodes"], found["edges"]) == (217, 4274)
    with open("risk.csv") as stream:
        degree, risk = np.array([row[1:] for row in csv.reader(stream)][1:], dtype=float).T
    assert risk[degree > 50].mean() > risk[degree < 10].mean() + 0.3
    with open("tree.csv") as stream:
        assert next(stream) == "run,time,node,source,generation\n"


def test_the_command_never_writes_over_the_network(cli, write):
    write("edges.csv", "a,b\nb,c\n")
    assert "never overwritten" in cli("network", "sir", "edges.csv", "--risk", "edges.csv").err
