"""What an SBML model says, in our names and expressions, before it is shaped into flows."""

from __future__ import annotations

import graphlib
import math
from collections import ChainMap, Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kermack.model.evaluation import evaluate
from kermack.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    names_in,
    number,
    substitute,
    symbol,
    undelayed,
)
from kermack.model.parser import KEYWORDS
from kermack.model.sbml.formulas import Formulas
from kermack.model.sbml.parsing import SbmlError, unsupported
from kermack.support.errors import warn

RESERVED = (*KEYWORDS, "t", "pi", "time", "run")


@dataclass(frozen=True)
class Reaction:
    """Each species moves at `change * rate / size`; the rate is the rule of the same name."""

    name: str
    changes: dict[str, Expr]
    is_reversible: bool


class Content:
    """The quantities of a model, with their rules and reactions.

    A species stands for what its identifier means in formulas: a concentration, unless it has
    only substance units. In a compartment of changing size, its amount is a quantity of its own.
    """

    def __init__(self, model: Any) -> None:
        self.model, self.formula = model, Formulas(model)
        self.initial: dict[str, Expr] = {}
        self.rules: dict[str, Expr] = {}
        self.slopes: dict[str, Expr] = {}
        self.reactions: list[Reaction] = []
        # For each quantity that holds a species: the size that turns it into an amount.
        self.sizes: dict[str, Expr] = {}
        # For each concentration in a compartment of changing size: its amount and that size.
        self.amounts: dict[str, tuple[str, Expr]] = {}
        self.titles: dict[str, str] = {}
        self._refuse_what_is_unsupported()
        self._declare()
        self._read_rules()
        for species in model.getListOfSpecies():
            self._read_species(species)
        locals_named = Counter(p.getId() for r in model.getListOfReactions() for p in _locals(r))
        for reaction in model.getListOfReactions():
            self._read_reaction(reaction, locals_named)

    def fresh(self, wanted: str) -> str:
        """A name that nothing else has."""
        while wanted in self._taken:
            wanted += "_"
        self._taken.add(wanted)
        return wanted

    def target(self, identifier: str, element: Any) -> str:
        """The quantity that a rule or an assignment gives a value."""
        if identifier not in self.names:
            raise SbmlError(f'"{identifier}" is given a value but is not declared', element)
        return self.names[identifier]

    def _refuse_what_is_unsupported(self) -> None:
        for constraint in self.model.getListOfConstraints():
            raise unsupported("a constraint", constraint)
        for rule in self.model.getListOfRules():
            if rule.isAlgebraic():
                raise unsupported("an algebraic rule", rule)
        for reaction in self.model.getListOfReactions():
            if reaction.isSetFast() and reaction.getFast():
                raise unsupported(f'the fast reaction "{reaction.getId()}"', reaction)

    def _declare(self) -> None:
        model = self.model
        values = [(c, c.getSize() if c.isSetSize() else 1) for c in model.getListOfCompartments()]
        values += [(each, math.nan) for each in model.getListOfSpecies()]
        values += [(each, _value(each)) for each in model.getListOfParameters()]
        for reaction in model.getListOfReactions():
            values.append((reaction, math.nan))
            values += [(p, p.getStoichiometry()) for p, _ in _parts(reaction) if p.isSetId()]
        self._taken = {*RESERVED, *(element.getId() for element, _ in values)}
        self.names: dict[str, str] = {}
        for element, value in values:
            given = element.getId()
            if given in self.names:
                raise SbmlError(f'"{given}" is declared twice', element)
            self.names[given] = self.fresh(given) if given in RESERVED else given
            self._note(self.names[given], element, value)
        self.meanings = {given: symbol(name) for given, name in self.names.items()}
        self.species = [self.names[each.getId()] for each in model.getListOfSpecies()]
        self.parameters = {self.names[each.getId()] for each in model.getListOfParameters()}
        self.set_by_events = {
            self.target(each.getVariable(), each)
            for event in model.getListOfEvents()
            for each in event.getListOfEventAssignments()
        }
        self._assigned = {each.getSymbol() for each in model.getListOfInitialAssignments()}
        self._changing = {rule.getVariable() for rule in model.getListOfRules()}
        self._changing |= {g for g, name in self.names.items() if name in self.set_by_events}
        for compartment in model.getListOfCompartments():
            given = compartment.getId()
            is_plain = given not in self._assigned and given not in self._changing
            if is_plain and self.initial.get(self.names[given]) is ONE:
                self.meanings[given] = ONE

    def _note(self, name: str, element: Any, value: float) -> None:
        if math.isfinite(value):
            self.initial[name] = number(value)
        if element.getName() not in ("", name):
            self.titles[name] = element.getName()

    def _read_rules(self) -> None:
        for each in self.model.getListOfInitialAssignments():
            what = f'the initial assignment of "{each.getSymbol()}"'
            name = self.target(each.getSymbol(), each)
            self.initial[name] = self.formula(each, self.meanings, what)
        for rule in self.model.getListOfRules():
            name = self.target(rule.getVariable(), rule)
            if name in self.rules or name in self.slopes:
                raise SbmlError(f'"{name}" has two rules', rule)
            if name in self.set_by_events and not rule.isRate():
                raise SbmlError(f'"{name}" has an assignment rule, so no event can set it', rule)
            formula = self.formula(rule, self.meanings, f'the rule of "{name}"')
            (self.slopes if rule.isRate() else self.rules)[name] = formula

    def _read_species(self, species: Any) -> None:
        name, home = self.names[species.getId()], species.getCompartment()
        compartment = self.model.getCompartment(home)
        if compartment is None:
            raise SbmlError(f'the compartment "{home}" of "{name}" is not declared', species)
        volume = self.meanings[home]
        is_amount = (
            species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0
        )
        size = ONE if is_amount else volume
        if name in self.rules:
            return
        if name not in self.initial:
            self.initial[name] = _first_value(species, name, volume, is_amount)
        if home in self._changing and not is_amount:
            if name not in self.slopes:
                amount = self.fresh(f"{name}_amount")
                self.amounts[name] = amount, volume
                self.initial[amount] = self.initial.pop(name) * volume
                self.rules[name] = symbol(amount) / volume
                if name in self.set_by_events:
                    self.set_by_events.add(amount)
                name, size = amount, ONE
            elif self.set_by_events & set(names_in(volume, *self.inline([volume]))):
                what = f'the rate rule of "{name}", in a compartment that an event resizes,'
                raise unsupported(what, species)
        is_fixed = species.getConstant() or species.getBoundaryCondition()
        if not is_fixed or name in self.slopes or name in self.set_by_events:
            self.sizes[name] = size

    def _read_reaction(self, reaction: Any, locals_named: Counter[str]) -> None:
        name, own = self.names[reaction.getId()], {}
        for each in _locals(reaction):
            given = each.getId()
            is_unique = locals_named[given] == 1 and given not in self._taken
            local = self.fresh(given if is_unique else f"{name}_{given}")
            self._note(local, each, _value(each))
            self.parameters.add(local)
            own[given] = symbol(local)
        if not reaction.isSetKineticLaw():
            raise SbmlError(f'the reaction "{name}" has no kinetic law', reaction)
        meanings = ChainMap(own, self.meanings)
        self.rules[name] = self.formula(reaction.getKineticLaw(), meanings, f'reaction "{name}"')
        changes: dict[str, Expr] = {}
        for part, sign in _parts(reaction):
            species = self.model.getSpecies(part.getSpecies())
            if species is None:
                raise SbmlError(f'the species "{part.getSpecies()}" is not declared', part)
            if species.getBoundaryCondition():
                continue
            moved = self.names[species.getId()]
            moved = self.amounts[moved][0] if moved in self.amounts else moved
            if moved not in self.sizes or moved in self.slopes:
                raise SbmlError(f'a reaction changes "{moved}", which is constant or ruled', part)
            factor = species.getConversionFactor() or self.model.getConversionFactor()
            count = self._stoichiometry(part, name)
            count *= symbol(self.target(factor, species)) if factor else ONE
            change = changes.get(moved, ZERO) + (count if sign > 0 else -count)
            changes[moved] = change if names_in(change) else number(evaluate(change, {}))
        changes = {moved: change for moved, change in changes.items() if change is not ZERO}
        self.reactions.append(Reaction(name, changes, reaction.getReversible()))

    def _stoichiometry(self, part: Any, reaction: str) -> Expr:
        what = f'the stoichiometry of "{part.getSpecies()}" in "{reaction}"'
        if part.isSetStoichiometryMath():
            return self.formula(part.getStoichiometryMath(), self.meanings, what)
        if part.isSetId() and part.getId() in self._assigned | self._changing:
            return self.meanings[part.getId()]
        count = part.getStoichiometry()
        return number(count / part.getDenominator()) if math.isfinite(count) else ONE

    def inline(self, roots: list[Expr]) -> list[Expr]:
        """Expressions without the names that assignment rules define."""
        needed: dict[str, Expr] = {}
        pending = names_in(*roots)
        while pending:
            name = pending.pop()
            if name in self.rules and name not in needed:
                needed[name] = self.rules[name]
                pending += names_in(needed[name])
        done: dict[Expr, Expr] = {}
        for name in in_order(needed):
            done[symbol(name)] = substitute([needed[name]], done)[0]
        return substitute(roots, done)

    @cached_property
    def _first_values(self) -> dict[str, float]:
        formulas, values = self.initial | self.rules, {"t": 0.0}
        for name in in_order(formulas):
            values[name] = self._number(formulas[name], values)
        return values

    def at_start(self, root: Expr) -> float:
        """The value of an expression at t = 0, before any event."""
        return self._number(root, self._first_values)

    @staticmethod
    def _number(root: Expr, values: dict[str, float]) -> float:
        (present,) = undelayed([root])
        return float(evaluate(present, {n: values.get(n, math.nan) for n in names_in(present)}))

    def is_constant(self, root: Expr) -> bool:
        """Whether an expression keeps its value for a whole run."""
        moving = (self.slopes, self.sizes, self.set_by_events, (TIME.value,))
        return not any(name in each for name in names_in(*self.inline([root])) for each in moving)


def in_order(formulas: dict[str, Expr]) -> list[str]:
    """Names, each after those that its formula uses."""
    uses = {name: names_in(formula) for name, formula in formulas.items()}
    try:
        return [name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]
    except graphlib.CycleError as cycle:
        path = " uses ".join(cycle.args[1][::-1][:9])
        raise SbmlError(f"rules and initial assignments form a circle: {path}") from None


def _value(parameter: Any) -> float:
    return float(parameter.getValue()) if parameter.isSetValue() else math.nan


def _first_value(species: Any, name: str, volume: Expr, is_amount: bool) -> Expr:
    if species.isSetInitialAmount():
        return number(species.getInitialAmount()) / (ONE if is_amount else volume)
    if species.isSetInitialConcentration():
        return number(species.getInitialConcentration()) * (volume if is_amount else ONE)
    warn(f'the species "{name}" has no initial value in the SBML file, so it starts at zero')
    return ZERO


def _parts(reaction: Any) -> Iterator[tuple[Any, int]]:
    yield from ((each, -1) for each in reaction.getListOfReactants())
    yield from ((each, 1) for each in reaction.getListOfProducts())


def _locals(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else list(map(law.getParameter, range(law.getNumParameters())))
