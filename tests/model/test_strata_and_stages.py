import numpy as np
import pytest
from scipy import integrate, linalg, stats

from kermack import InputError, Model

CONTACTS = np.array([[6.0, 1.0, 0.5], [4.0, 3.0, 0.0], [0.2, 2.0, 1.0]])
SIZES = np.array([1000.0, 3000.0, 500.0])
LABELS = ["young", "adult", "old"]
AGES = {"labels": LABELS, "population": SIZES, "contacts": CONTACTS}


def sir(strata, infection="beta * S * I / N", **more):
    tables = {
        "initial": {"S": 999, "I": 1, "R": 0},
        "parameters": {"beta": 0.08, "gamma": 0.2},
        "observe": {"cases": "new(S -> I)"},
    }
    flows = [f"S -> I : {infection}", "I -> R : gamma * I"]
    return Model(flows, define={"N": "S + I + R"}, strata=strata, **(tables | more))


def by_scipy(gamma):
    def slopes(_, y):
        s, i = y.reshape(2, 3)
        new = 0.08 * s * (CONTACTS @ (i / SIZES))
        return np.concatenate([-new, new - gamma * i])

    start = np.concatenate([0.999 * SIZES, 0.001 * SIZES])
    return integrate.solve_ivp(slopes, (0, 40), start, rtol=1e-11, atol=1e-11).y[:, -1]


@pytest.mark.parametrize("infection", ["beta * S * I / N", "beta * S * mix(I / N)"])
def test_row_i_of_an_asymmetric_matrix_holds_the_contacts_of_stratum_i(infection):
    run = sir(AGES, infection).simulate(40)
    found = [run[f"{state}[{label}]"][-1] for state in "SI" for label in LABELS]
    assert found == pytest.approx(by_scipy(0.2), rel=1e-6)


def test_parameters_differ_by_stratum_and_totals_add_up():
    model = sir(AGES, parameters={"beta": 0.08, "gamma": [0.3, 0.2, 0.5]})
    run, expected = (
        model.with_values({"gamma[old]": 0.1}).simulate(40),
        by_scipy(np.array([0.3, 0.2, 0.1])),
    )
    assert run["I"][-1] == pytest.approx(expected[3:].sum(), rel=1e-6)
    assert run["cases"].sum() == pytest.approx(0.999 * SIZES.sum() - expected[:3].sum(), rel=1e-6)
    assert run["cases[old]"].sum() == pytest.approx(0.999 * 500 - expected[2], rel=1e-6)


def test_an_ensemble_can_vary_a_parameter_of_every_stratum():
    model = sir(AGES, parameters={"beta": 0.08, "gamma": [0.3, 0.2, 0.5]})
    run = model.simulate(40, parameters={"gamma": np.linspace(0.1, 0.2, 5)})
    assert run["I[young]"][[0, -1], -1] == pytest.approx(
        [by_scipy(g)[3] for g in (0.1, 0.2)], rel=1e-6
    )


def test_people_travel_from_the_row_to_the_column():
    travel = np.array([[0, 0.2], [0.05, 0]])
    model = Model(
        ["A -> : 0.1 * A"], initial={"A": [100, 0]}, strata={"labels": ["x", "y"], "travel": travel}
    )
    expected = [100, 0] @ linalg.expm(5 * (travel - np.diag(travel.sum(axis=1) + 0.1)))
    run = model.simulate(5)
    assert [run["A[x]"][-1], run["A[y]"][-1]] == pytest.approx(expected)


def test_an_event_can_reach_one_stratum():
    events = {"jab": {"at": 1, "move": "S[old] -> R[old] : 0.5 * S[old]"}}
    run = sir(AGES, events=events).with_values(beta=0).simulate(2)
    assert (run["S[old]"][-1], run["S[young]"][-1]) == pytest.approx((249.75, 999))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"contacts": CONTACTS[:2]}, "expected 3 items"),
        ({"population": [1, -1, 1]}, "cannot be negative"),
        ({"labels": ["a", "a", "b"]}, "repeated"),
        ({"labels": list(range(501))}, "from 1 to 500"),
    ],
)
def test_bad_strata_are_refused(change, said):
    with pytest.raises(InputError, match=said):
        sir(AGES | change)


@pytest.mark.parametrize("count", [1, 3, 20])
def test_stages_give_a_gamma_shaped_stay_of_the_same_mean(count):
    model = Model(
        ["E -> I : E / 4"],
        initial={"E": 1, "I": 0},
        stages={"E": count},
        observe={"onsets": "new(E -> I)"},
    )
    run, stay = model.simulate(12), stats.gamma(count, scale=4 / count)
    assert run["E"] == pytest.approx(stay.sf(run.time), abs=1e-7)
    assert run["onsets"].cumsum() == pytest.approx(stay.cdf(run.time), abs=1e-7)


def test_a_side_exit_acts_on_every_stage():
    stages = {"E": {"count": 3, "exits": ["I"]}}
    run = Model(
        ["E -> I : E / 4", "E -> : 0.1 * E"], initial={"E": 1, "I": 0}, stages=stages
    ).simulate(8)
    assert run["E"][-1] == pytest.approx(stats.gamma(3, scale=4 / 3).sf(8) * np.exp(-0.8))


def test_stages_and_strata_combine():
    run = sir(AGES, stages={"I": 2}).with_values(beta=0).simulate(5)
    assert run["I[old]"][-1] == pytest.approx(0.5 * stats.gamma(2, scale=2.5).sf(5))
    assert run["I"][-1] == pytest.approx(4.5 * stats.gamma(2, scale=2.5).sf(5))


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("force * S", "beta * S * mix(I / N)"),
        ("(beta * S * I + S * R) / N", "beta * S * mix(I / N) + S * mix(R / N)"),
        ("beta * S * I / N + 0.01 * S", "beta * S * mix(I / N) + 0.01 * S"),
        ("delay(S, 2) * delay(I, 2)", "delay(S, 2) * mix(delay(I, 2))"),
        ("S * I * (1 - fear)", "(1 - fear) * S * mix(I)"),
    ],
)
def test_only_the_people_met_are_mixed(written, read):
    model = Model(
        [f"S -> I : {written}"],
        initial={"S": 9, "I": 1, "R": 0, "fear": 0},
        parameters={"beta": [1, 2, 3]},
        define={"N": "S + I + R", "force": "beta * I / N"},
        equations={"fear": "I"},
        strata=AGES,
    )
    assert f"dI/dt = {read}\n" in model.equations()


def test_a_flow_can_name_one_stratum_beside_a_contact_matrix():
    flows = ["S -> I : 0.1 * S * I", "S[old] -> R[old] : 0.1 * S"]
    run = Model(flows, initial={"S": 1, "I": 0, "R": 0}, strata=AGES).simulate(5)
    assert (run["S[old]"][-1], run["S[young]"][-1]) == pytest.approx((500 * np.exp(-0.5), 1000))


@pytest.mark.parametrize("source", ["S", "S[old]"])
def test_a_contact_can_name_the_one_stratum_at_risk(source):
    flows = [f"S[old] -> I[old] : 0.01 * {source} * J"]
    strata = {"labels": LABELS, "contacts": CONTACTS}
    run = Model(flows, initial={"S": 1, "I": 0, "J": [1, 2, 3]}, strata=strata).simulate(5)
    assert run["S[old]"][-1] == pytest.approx(np.exp(-0.05 * CONTACTS[2] @ [1, 2, 3]))
    assert run["S[young]"][-1] == 1


@pytest.mark.parametrize("runs", [1, 5])
def test_travel_between_many_regions_follows_the_matrix_exponential(runs):
    rng = np.random.default_rng(1)
    travel, first = rng.uniform(0, 0.05, (13, 13)), rng.uniform(0, 100, 13)
    model = Model(
        ["A -> : 0.1 * A", "A -> : k * A"],
        initial={"A": first},
        parameters={"k": 0},
        observe={"deaths": "new(A -> )"},
        strata={"travel": travel},
    )
    run = model.simulate(5, parameters={"k": [0.1] * runs})
    expected = first @ linalg.expm(5 * (travel - np.diag(travel.sum(axis=1) + 0.2)))
    assert [run[f"A[{label}]"][0, -1] for label in model.strata] == pytest.approx(expected)
    assert run["deaths"][0].sum() == pytest.approx(first.sum() * (1 - np.exp(-1)))


def test_a_stratum_that_a_flow_names_is_shown_with_its_own_equation():
    flows = ["S[old] -> R[old] : 0.1 * S", "S -> : 0.2 * S"]
    strata = {"labels": LABELS, "travel": CONTACTS}
    model = Model(flows, initial={"S": 1, "R": 0}, strata=strata)
    assert "dS/dt = -0.2 * S\n" in model.equations()
    assert "dS[old]/dt = -0.2 * S - 0.1 * S\n" in model.equations()
    assert "travel[i][j]" in str(model)
    assert "mix" not in str(model)
