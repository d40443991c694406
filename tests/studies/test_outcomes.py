"""What the outcomes mean in each model, and their values against closed forms."""

import math
import warnings

import numpy as np
import pytest

import kermack
from kermack import InputError, KermackWarning, Model, compare, sweep

SAME = {"same": ""}
# x = t exp(-t) and y = exp(-t).
PULSE = Model(["y -> x : k * y", "x -> : k * x"], initial={"y": 1, "x": 0}, parameters={"k": 1})


def meanings(model, **options):
    found = compare(model, SAME, **options).to_dict()["outcomes"]
    return {key: each["meaning"] for key, each in found.items()}


def test_peaks_times_above_and_integrals_are_exact_between_the_outputs():
    from scipy.special import lambertw

    rates = np.geomspace(0.5, 40, 37)
    texts = [
        "peak(x)",
        "peak_time(x)",
        "total(x)",
        "lowest(1 - x)",
        "new(y -> x)",
        "peak(new(y -> x))",
    ]
    texts += ["time_above(x, 0.2)", "time_above(x, 0.36787)", "time_above(x, 1)", "peak(t * y)"]
    found = sweep(PULSE, {"k": rates}, outcomes=texts, until=60)

    def above(level):
        return (lambertw(-level) - lambertw(-level, -1)).real / rates

    expected = [1 / math.e, 1 / rates, 1 / rates, 1 - 1 / math.e, 1, 1 - np.exp(-rates)]
    expected += [above(0.2), above(0.36787), 0, 1 / math.e / rates]
    for text, value in zip(texts, expected, strict=True):
        assert found[text] == pytest.approx(
            value + 0 * rates, rel=2e-4 if "367" in text else 1e-6
        ), text


def test_a_stiff_run_and_a_failed_run_do_not_spoil_their_neighbours():
    model = Model(
        ["y -> x : sqrt(k) ^ 2 * y", "x -> y : x", "x -> : 0.01 * x"],
        initial={"y": 1, "x": 0},
        parameters={"k": 1},
    )
    with pytest.warns(KermackWarning, match="in some runs, the solve failed"):
        found = sweep(model, {"k": [1, 1e7, -1, 2]}, outcomes="total(x)", until=8000)["total(x)"]
    assert found == pytest.approx([100, 100, np.nan, 100], nan_ok=True, rel=1e-5)


def test_a_share_of_reports_that_changes_in_time_is_applied_interval_by_interval():
    found = compare(PULSE, SAME, outcomes="n = if(t <= 2, 0.5, 1) * new(y -> x)", until=50)
    assert found["same"]["n"] == pytest.approx(1 - 0.5 * (1 - math.exp(-2)))


def test_days_are_days_whatever_the_unit_of_time():
    model = Model.from_toml(
        kermack.load("sir").to_toml().replace("until", 'time_unit = "week"\nuntil')
    )
    assert compare(model, SAME)["same"]["peak_time"] == pytest.approx(15.34, abs=0.005)
    found = compare(model, SAME, outcomes="peak_day")["same"]
    assert found["peak_day"] == pytest.approx(7 * 15.34, abs=0.05)


def test_the_standard_outcomes_come_from_the_structure_and_not_from_names():
    flows = [
        "I -> D : b * I * S / (I + D + S + E)",
        "D -> S : D / 3",
        "S -> E : S / 5",
        "S -> R : S / 50",
    ]
    model = Model(flows, initial={"I": 990, "D": 0, "S": 10, "E": 0, "R": 0}, parameters={"b": 0.6})
    found = meanings(model)
    assert found["peak"] == "the highest value of S"
    assert found["total_infected"] == "D + S at the start, plus new(I -> D) over the run"
    assert found["deaths"] == "new(S -> R) over the run"
    stated = meanings(
        model, prevalence="D + S", cases="new(D -> S)", deaths="E", demand="S / 10", capacity=5
    )
    assert [stated[key] for key in ("peak", "total_infected", "deaths", "days_above")] == [
        "the highest value of D + S",
        "new(D -> S) over the run",
        "E at the end of the run",
        "how long S / 10 is above 5",
    ]


def test_a_state_infects_even_where_another_can_switch_its_contacts_off():
    assert meanings("seir-behaviour", outcomes="peak", until=3000) == {
        "peak": "the highest value of E + I"
    }


def test_r0_says_so_when_the_models_own_rates_change_in_time():
    assert "as at t = 0" in meanings("seiru", outcomes="R0", until=1)["R0"]
    found = compare("sir", {"later": "beta *= 0.5 from 9"}, outcomes="R0")
    assert "t = 0" not in found.summary()


def test_a_way_out_of_the_model_is_not_taken_for_death():
    assert "deaths" not in meanings("sir-unreported", until=50)
    with pytest.raises(InputError, match="--deaths"):
        compare("sir", SAME, outcomes="deaths")


def test_hosts_are_not_added_to_vectors_but_groups_of_people_are_summed():
    with pytest.warns(KermackWarning, match="count Ih and leave out Iv"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*very end")
        assert meanings("ross-macdonald")["peak"] == "the highest value of Ih"
    flows = [f"S{k} -> I{k} : S{k} * (I1 + I2) / 400" for k in "12"] + [
        "I1 -> : I1 / 5",
        "I2 -> : I2 / 5",
    ]
    model = Model(flows, initial={"S1": 100, "S2": 100, "I1": 1, "I2": 0})
    assert meanings(model)["peak"] == "the highest value of I1 + I2"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": "peek"}, 'did you mean "peak"'),
        ({"outcomes": "peak(J)"}, 'unknown name "J"'),
        ({"outcomes": "new(S -> R)"}, "no flow S -> R"),
        ({"outcomes": "days_above"}, "--capacity"),
        ({"outcomes": "days_above(I)"}, "as in days_above"),
        ({"outcomes": "R(500)"}, "outside the run"),
        ({"outcomes": ["a = peak", "a = R0"]}, "two outcomes"),
        ({"demand": "I"}, "--capacity"),
        ({"outcome": "peak"}, 'did you mean "outcomes"'),
    ],
)
def test_a_faulty_outcome_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        compare("sir", SAME, **options)


def test_a_model_without_infection_needs_its_outcomes_named():
    with pytest.raises(InputError, match="no standard outcome"):
        compare(PULSE, SAME)
