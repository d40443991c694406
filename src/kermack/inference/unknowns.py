"""Choosing the unknowns of a fit, with their bounds and priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from kermack.analysis.structure import infection_structure
from kermack.inference.noise import NOISES, Noise
from kermack.inference.observations import Observations
from kermack.inference.priors import Prior, read_prior
from kermack.inference.problem import spread_name
from kermack.inference.space import DEFAULT_RANGE, Unknown, model_unknown
from kermack.inference.varying import Curve
from kermack.model.definition import Definition
from kermack.model.expression import names_in
from kermack.model.members import split_member
from kermack.support.errors import InputError, listing, unknown, warn
from kermack.support.text import figure

Item = TypeVar("Item")


@dataclass(frozen=True)
class Choices:
    """What a user says of the unknowns. A fit is Bayesian unless `priors` is None."""

    estimate: Sequence[str] | None = None
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Values of spreads, such as `dispersion`. They are fixed unless `estimate` names them.
    spreads: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, str] | None = None


def is_spread(name: str) -> bool:
    """Whether a name is one that a noise model gives its spread."""
    return any(
        n.spread_name and f"{name}_".startswith(f"{n.spread_name}_") for n in NOISES.values()
    )


@dataclass
class Menu:
    """What can be estimated. `before` is the model before `curves` gave it the `added` unknowns."""

    model: Definition
    before: Definition
    observations: Sequence[Observations]
    noise: Noise
    curves: Sequence[Curve]
    added: Mapping[str, Unknown]
    choices: Choices

    def __post_init__(self) -> None:
        model = self.model
        observed = [each.expression(model) for each in self.observations]
        history = model.inline(model.history.values())
        self._used = set(
            names_in(*model.dynamics, *model.initial_expressions(), *observed, *history)
        )
        self._levels = {curve.name: curve.levels for curve in self.curves}
        self._knots = {name: c.name for c in self.curves if c.is_smooth for name in c.levels}
        for name in self._knots.keys() & {*self.choices.bounds, *(self.choices.priors or ())}:
            raise InputError(
                f"{name} is one knot of a smooth curve; name {self._knots[name]} itself"
            )
        self._bounds = self._by_member(self.choices.bounds)
        self._given = self._by_member(self.choices.priors or {})
        self._priors: dict[str, Prior] = {}
        if self.choices.priors is not None:
            written = {name: p.prior for name, p in self.before.parameters.items() if p.prior}
            texts = self._by_member(written) | self._given
            self._priors = {name: read_prior(name, text) for name, text in texts.items()}

    def _is_own(self, name: str) -> bool:
        return name in self._used or not is_spread(name)

    def _is_staged(self, name: str) -> bool:
        base = split_member(name.removesuffix("(0)"))[0]
        parts = self.model.groups.get(base, ()) if base in self.model.written.initial else ()
        return len(parts) > max(len(self.model.strata), 1)

    def _members(self, given: str) -> Sequence[str]:
        if self._is_staged(given):
            raise InputError(
                f"{given} is spread over stages or their strata; to estimate its initial value, "
                'make that a parameter, as in I = "I0"'
            )
        if given in self._levels:
            return self._levels[given]
        is_group = given in self.model.groups and given not in self.model.written.initial
        return self.model.groups[given] if is_group else [self.model.settable(given)]

    def _by_member(self, given: Mapping[str, Item]) -> dict[str, Item]:
        """What is said of one member holds over what is said of its whole group."""
        found = [(self._members(n), item) for n, item in given.items() if self._is_own(n)]
        found.sort(key=lambda pair: -len(pair[0]))
        return {name: item for members, item in found for name in members}

    def model_unknowns(self, free: Sequence[str]) -> list[Unknown]:
        """The model's own unknowns. Those that are `free` are estimated whatever is asked."""
        if self.choices.estimate is None:
            fractions = [each.reporting.fraction for each in self.observations]
            names = [
                name
                for name, each in self.model.parameters.items()
                if (each.bounds or name in self._priors) and name in self._used
                if name not in fractions
            ]
            if self._knots:
                names = self._beside_a_smooth_curve(names)
            names += [*self._bounds, *self._given]
        else:
            asked = filter(self._is_own, self.choices.estimate)
            names = [name for given in asked for name in self._members(given)]
        names = [n for n in names if n not in self._knots] + [
            n for n in free if n not in self._levels
        ]
        if not names and self.choices.estimate is None:
            raise InputError(
                "nothing says what to estimate: give --estimate a,b or put bounds on parameters "
                f"(the model has {listing(self.model.parameters) or 'none'})"
            )
        if not names:
            raise InputError(
                "name at least one parameter or initial value of the model to estimate"
            )
        for name in {*self._bounds, *self._given} - set(names):
            what = "bounds" if name in self._bounds else "a prior"
            raise InputError(f"{name} is given {what} but is not estimated; add it to --estimate")
        return [self._unknown(name) for name in dict.fromkeys(names)]

    def _beside_a_smooth_curve(self, usual: Sequence[str]) -> list[str]:
        """The usual unknowns without the rates, and with the first infected if nothing sets them.

        A free curve follows the data whatever the rates, so only its penalty would choose them.
        """
        model, asked = self.model, {*self._bounds, *self._priors}
        in_initial = set(names_in(*model.initial_expressions()))
        rates = set(names_in(*model.dynamics)) - in_initial - asked - set(self._knots)
        names = [name for name in usual if name not in rates]
        if held := [name for name in usual if name in rates]:
            warn(
                f"the fit keeps {listing(f'{n} = {figure(model.values[n])}' for n in held)}, since "
                "a smooth curve can mimic other rates; give known values with --set, or list what "
                "to estimate with --estimate"
            )
        initial = model.initial_state()
        seeded = [state for state in infection_structure(model).infected if initial[state] > 0]
        seeded = [state for state in seeded if not self._is_staged(state)]
        return names + seeded * (len(seeded) <= 2 and in_initial.isdisjoint([*names, *asked]))

    def _unknown(self, name: str) -> Unknown:
        model, bounds = self.model, self._bounds.get(name)
        if name in self.added:
            found = replace(self.added[name], value=model.values[name])
            if bounds is None:
                return found
            return replace(model_unknown(model, name, bounds), is_time=found.is_time)
        has_own = name in model.parameters and model.parameters[name].bounds
        if name in self._priors and not bounds and not has_own:
            prior = self._priors[name]
            lower, upper = prior.reach()
            # A rate with a normal prior is still a rate.
            if prior.family == "normal" and prior.numbers[0] > 0 < model.values.get(name, 0.0):
                lower = max(lower, 0.0)
            bounds = lower, upper
        return model_unknown(model, name, bounds)

    def spreads(self) -> tuple[list[Unknown], dict[str, float]]:
        """The spreads to estimate, and those that are fixed. The plain name covers every series."""
        model, noise, choices = self.model, self.noise, self.choices
        names = [spread_name(noise, self.observations, i) for i in range(len(self.observations))]
        used = set(names_in(*model.dynamics, *model.inline(model.observables.values())))
        freed = [*(choices.estimate or ()), *(choices.priors or ())]
        for asked in [*choices.spreads, *choices.bounds, *freed]:
            if is_spread(asked) and asked not in {*names, noise.spread_name} | used:
                raise unknown("parameter of this noise", asked, filter(None, names))
        unknowns, fixed = [], {}
        for name, data in zip(names, self.observations, strict=True):
            if name is None:
                continue
            if name in used:
                raise InputError(
                    f'the noise needs the name "{name}", which the model uses; rename it'
                )
            value = next(iter(self._said(name, choices.spreads)), None)
            if value is not None and not value > 0:
                raise InputError(f"{name} must be above zero")
            if value is not None and not self._said(name, dict.fromkeys(freed)):
                fixed[name] = value
            else:
                unknowns.append(self._spread(name, value or 0.1, data))
        return unknowns, fixed

    def _said(self, spread: str, table: Mapping[str, Item]) -> list[Item]:
        return [table[name] for name in (spread, str(self.noise.spread_name)) if name in table]

    def _spread(self, name: str, value: float, data: Observations) -> Unknown:
        written = self._said(name, self.model.parameters)
        given = self._said(name, self.choices.bounds) + [p.bounds for p in written if p.bounds]
        least, most = self.noise.spread_bounds(data.values)
        lower, upper = (
            (given[0][0] or least, min(given[0][1], 1e3 * most)) if given else (least, most)
        )
        if not 0 < lower < upper:
            raise InputError(f"the bounds of {name} must rise from zero or above")
        if self.choices.priors is not None:
            texts = self._said(name, self.choices.priors) + [p.prior for p in written if p.prior]
            if texts:
                self._priors[name] = read_prior(name, texts[0])
            elif self.noise.spread_prior:
                self._priors[name] = replace(
                    read_prior(name, self.noise.spread_prior), assumed=True
                )
        return Unknown(name, value, lower, upper, bool(given))

    def with_priors(self, unknowns: Sequence[Unknown]) -> tuple[list[Unknown], dict[str, Prior]]:
        """The unknowns within the reach of their priors, and those priors. Call `spreads` first."""
        if self.choices.priors is None:
            return list(unknowns), {}
        # The prior of a smooth curve is that of its first knot, and then its drift.
        later = {name for curve in self.curves if curve.is_smooth for name in curve.levels[1:]}
        narrowed, priors = list[Unknown](), {}
        for each in unknowns:
            if each.name in later:
                narrowed.append(replace(narrowed[-1], name=each.name, value=each.value))
                continue
            if each.lower == 0 and not each.has_bounds and each.name not in self._priors:
                # An initial value is unknown by orders of magnitude, as a rate is.
                least = min(each.value, each.upper) or each.upper / DEFAULT_RANGE
                each = replace(each, lower=least / DEFAULT_RANGE)
            family = "loguniform" if each.lower > 0 and not each.is_time else "uniform"
            even = Prior(family, (each.lower, each.upper), assumed=True)
            prior = priors[each.name] = self._priors.get(each.name, even)
            lower, upper = max(each.lower, prior.reach()[0]), min(each.upper, prior.reach()[1])
            if not lower < upper:
                raise InputError(
                    f"the prior of {each.name}, {prior}, lies outside its bounds, "
                    f"{figure(each.lower)} to {figure(each.upper)}; change one of them"
                )
            narrowed.append(replace(each, lower=float(lower), upper=float(upper)))
        return narrowed, priors
