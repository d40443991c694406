from fractions import Fraction
from math import comb

import numpy as np
import pytest

from kermack import InputError, reed_frost

HOUSEHOLD = [0.512, 0.24576, 0.159744, 0.082496]


def test_a_household_has_its_known_final_sizes():
    found = reed_frost(3, p=0.2, runs=100_000, seed=1)
    assert found.final_size == pytest.approx(HOUSEHOLD)
    sizes = found.chains[:, 1:].sum(axis=1).astype(int)
    assert np.bincount(sizes) / len(sizes) == pytest.approx(HOUSEHOLD, abs=0.006)


@pytest.mark.parametrize(("first", "p"), [(1, Fraction(1, 40)), (4, Fraction(1, 5))])
def test_the_final_size_solves_balls_equations_in_exact_arithmetic(first, p):
    n, sizes = 70, []
    for k in range(n + 1):
        escape = (1 - p) ** (n - k)
        earlier = sum(comb(n - j, k - j) * sizes[j] / escape ** (j + first) for j in range(k))
        sizes.append((comb(n, k) - earlier) * escape ** (k + first))
    found = reed_frost(n, first, p=float(p)).final_size
    assert found == pytest.approx(list(map(float, sizes)), rel=1e-9, abs=1e-30)


def test_a_large_outbreak_reaches_the_deterministic_share():
    # The root of 1 - z = exp(-2 z) is also the chance of a major outbreak.
    sizes = reed_frost(3000, r0=2).final_size
    assert sizes.sum() == pytest.approx(1)
    assert sizes[300:].sum() == pytest.approx(0.79681, abs=1e-3)
    large = reed_frost(10**8, r0=2)
    assert large.expected.sum() / 1e8 == pytest.approx(0.79681, abs=1e-5)
    assert large.final_size is None


def test_the_recursion_follows_expected_values():
    assert reed_frost(3, p=0.2).expected[:3] == pytest.approx([1, 0.6, 2.4 * (1 - 0.8**0.6)])


@pytest.mark.parametrize(("p", "sizes"), [(0, [1, 0, 0]), (1, [0, 0, 1])])
def test_sure_outcomes_are_sure(p, sizes):
    found = reed_frost(2, p=p, runs=5, seed=1)
    assert found.final_size.tolist() == sizes
    assert (found.chains.sum(axis=1) == 1 + 2 * p).all()


def test_a_chain_does_not_depend_on_how_many_are_asked_for():
    few, many = (reed_frost(50, r0=2, runs=runs, seed=4).chains for runs in (3, 500))
    assert (many[:3, : few.shape[1]] == few).all()


@pytest.mark.parametrize(
    ("given", "said"),
    [({}, "either p"), ({"p": 2}, "at most 1"), ({"r0": 9}, "at most 3"), ({"p": -1}, "p must")],
)
def test_a_bad_chance_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        reed_frost(3, **given)


def test_the_command_gives_the_law_and_the_chains(cli):
    command = ["reed-frost", "--susceptible", 3, "--p", "0,2"]
    assert cli(*command, "--json").json["final_size"] == pytest.approx(HOUSEHOLD)
    assert "0.159744" in cli(*command, "--runs", 9, "--plot", "chains.svg").out
    assert cli(*command, "--runs", 2, "--out", "-").out.startswith(
        "generation,run,S,I,R\n0,1,3,1,0"
    )
