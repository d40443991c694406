"""Bernoulli's analysis, and the life tables that it reads."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import kermack

pytestmark = pytest.mark.usefixtures("said")
SURVIVORS = [1000, 700, 400, 100, 10]


def test_halleys_table_gives_the_reference_values(cli):
    found = cli("bernoulli", "--json").json
    assert found["table"]["susceptible"][1] == approx(895.65, abs=5e-3)
    assert found["table"]["without_smallpox"][24] == approx(650.23, abs=5e-3)
    assert found["smallpox_deaths"] == approx(102.3, abs=0.05)
    assert list(found["life_expectancy"].values()) == approx([26.572, 29.649, 29.649], abs=5e-4)
    assert "29 years 8 months instead of 26 years 7 months" in " ".join(
        cli("bernoulli").out.split()
    )


def test_the_other_causes_of_death_are_recovered_from_a_simulated_cohort():
    p, q, ages = 0.3, 0.07, np.arange(101)

    def slopes(age, y):
        return [-(q + 1e-3 * age) * y[0], q * (1 - p) * y[0] - 1e-3 * age * y[1]]

    states = solve_ivp(slopes, (0, 100), [1, 0], t_eval=ages, rtol=1e-11, atol=1e-14).y
    table = kermack.bernoulli(states.sum(axis=0), p=p, q=q).to_frame()
    assert table["susceptible"].to_numpy() == approx(states[0], rel=1e-6)
    assert table["without_smallpox"].to_numpy() == approx(np.exp(-5e-4 * ages**2), rel=1e-6)


def test_the_risk_of_inoculation_costs_its_share_and_breaks_even():
    assert kermack.bernoulli(risk=1 / 200).life_expectancy["inoculated"] == approx(
        0.5 + 0.995 * 29.149, abs=1e-3
    )
    even = kermack.bernoulli(risk=kermack.bernoulli().break_even_risk).life_expectancy
    assert even["inoculated"] == approx(even["with_smallpox"])
    assert "costs" in kermack.bernoulli(risk=0.2).summary()


@pytest.mark.parametrize(
    "text",
    [
        "0,1000\n1,700\n2,400\n3,100\n4,10\n",
        "Âge;Survivants\n0 an;1 000\n1 an;700\n2 ans;400\n3 ans;100\n4 ans et plus;10,0\n",
        "Table\n\nYear Age Lx lx\n1900 0 850 1000\n1900 1 550 700\n1900 2 250 400\n"
        "1900 3 55 100\n1900 4+ 5 10\n",
        "age,lx\n<1,1000\n1-2,700\n3,100\n4+,10\nSource: a parish,\n",
        "age,qx\n4,1\n3,0.9\n2,0.75\n1,0.428571428571\n0,0.3\n",
    ],
)
def test_a_life_table_is_read_in_its_usual_forms(write, text):
    found = kermack.bernoulli(write("life.csv", text)).life_expectancy
    assert found["with_smallpox"] == approx(0.5 + 1.21)


def test_one_table_is_chosen_among_several(write, cli):
    rows = [
        f"{sex},{age},{n // k}"
        for sex, k in (("f", 1), ("m", 3))
        for age, n in enumerate(SURVIVORS)
    ]
    file = write("life.csv", "\n".join(["sex,age,lx", *rows]))
    assert "--where" in cli("bernoulli", file).err
    assert (
        cli("bernoulli", file, "--where", "sex=f", "--json").json["table"]["survivors"] == SURVIVORS
    )


def test_frames_and_mappings_are_tables_too():
    frame = pd.DataFrame({"age": range(5), "lx": SURVIVORS})
    for table in (frame, frame.set_index("age"), frame["lx"], dict(enumerate(SURVIVORS))):
        assert kermack.bernoulli(table).life_expectancy["with_smallpox"] == approx(1.71)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({0: 1000, 1: 995, 50: 950, 100: 10}, "do not suit this table"),
        ({0: 1000, 1: 700, 2: 500}, "50% still alive"),
        ({5: 1000, 6: 700, 7: 10}, "begins at age 5"),
    ],
)
def test_a_table_that_does_not_suit_is_warned_of(said, table, message):
    kermack.bernoulli(table)
    assert message in str(said)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,lx\n0,100\n1,120\n2,5\n", "line 3: the survivors rise"),
        ("age,lx\n0,100\n1,\n2,5\n3,1\n", "line 3.*missing value"),
        ("age,lx\n0,100\n1.5,50\n2,5\n", "line 3.*not an age"),
        ("age,qx\n0,300\n1,50\n2,5\n", "line 2: a chance of dying"),
        ("age,men,women\n0,100,100\n1,50,60\n2,5,6\n", "--column"),
        ("age,lx\n0,100\n1,50\n900,5\n", "line 4: an age must"),
        ("age,lx\n0,100\n1,50\n", "at least 3 ages"),
    ],
)
def test_a_faulty_table_is_refused_by_its_line(write, text, message):
    with pytest.raises(kermack.InputError, match=message):
        kermack.bernoulli(write("life.csv", text))
