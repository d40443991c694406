"""Files of format version 1 must open for ever. Those in `saved` are never written again."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest

import kermack
from kermack.inference.draws import draws
from kermack.inference.future import future_observations

FOLDER = Path(__file__).with_name("saved")
each_kind = pytest.mark.parametrize("kind", ["likelihood", "bayes", "changing"])


@each_kind
def test_a_fit_of_version_1_opens_and_can_be_used(kind, cli):
    path = FOLDER / f"{kind}-1.json"
    fit, content = kermack.load_fit(path), json.loads(path.read_text(encoding="utf-8"))
    result, problem = fit._result, fit._result.problem
    assert cli("report", path, "--json").json["R0"]["estimate"] == content["R0"]["estimate"]
    # The model and the data of the file still give its likelihood.
    best = problem.space.coordinates(np.array(result.plausible[:1]))
    slack = 0.5 if kind == "bayes" else 1e-3
    assert problem.log_densities(best).sum() == pytest.approx(fit.log_likelihood, abs=slack)
    assert draws(result, 5).shape == (5, len(fit.parameters))
    (future,) = future_observations(result, [problem.end], [problem.end + 7], 20)
    assert (future >= 0).all()
    assert cli("simulate", path, "--until", "5").status == 0


@each_kind
def test_the_order_of_the_keys_does_not_matter(kind, write):
    path = FOLDER / f"{kind}-1.json"
    text = json.dumps(json.loads(path.read_text(encoding="utf-8")), sort_keys=True)
    assert kermack.load_fit(write("fit.json", text)).to_dict() == kermack.load_fit(path).to_dict()


def places(content, depth=3):
    keys = content if isinstance(content, dict) else range(min(len(content), 1))
    for key in keys:
        yield content, key
        if depth and isinstance(content[key], (dict, list)) and key != "model":
            yield from places(content[key], depth - 1)


@each_kind
def test_a_damaged_fit_opens_or_is_refused_but_never_breaks(kind, write):
    content = json.loads((FOLDER / f"{kind}-1.json").read_text(encoding="utf-8"))
    spots, rng, refused = list(places(content)), np.random.default_rng(0), 0
    for index in rng.permutation(len(spots))[:70]:
        holder, key = spots[index]
        good, holder[key] = holder[key], [None, "x", -1, [], {}, 1e300][rng.integers(6)]
        refused += 1
        with contextlib.suppress(kermack.InputError):
            assert kermack.load_fit(write(f"{index}.json", json.dumps(content))).summary()
            refused -= 1
        holder[key] = good
    assert refused > 20
