"""SBML files, shaped like those that COPASI writes for BioModels, against libRoadRunner."""

import math

import numpy as np
import pytest

import kermack
from kermack import InputError, KermackWarning
from kermack.api.model import unwrap

libsbml = pytest.importorskip("libsbml")
roadrunner = pytest.importorskip("roadrunner")
each_level = pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)], ids=str)


class File:
    """Builds an SBML file with libSBML. Keyword arguments are the attributes of an element."""

    def __init__(self, level=(3, 2), size=1):
        self.document = libsbml.SBMLDocument(*level)
        self.model = self.document.createModel()
        self.add("Compartment", id="town", size=size, constant=True)

    def add(self, kind, parent=None, /, **attributes):
        element = getattr(parent or self.model, f"create{kind}")()
        for key, value in attributes.items():
            if key == "math":
                value = libsbml.parseL3FormulaWithModel(value, self.model)
                assert value is not None, libsbml.getLastParseL3Error()
            getattr(element, f"set{key[0].upper()}{key[1:]}")(value)
        return element

    def species(self, name, value=0, **more):
        flags = dict.fromkeys(("hasOnlySubstanceUnits", "boundaryCondition", "constant"), False)
        first = {} if "initialAmount" in more else {"initialConcentration": value}
        self.add("Species", id=name, **({"compartment": "town"} | flags | first | more))
        return self

    def parameters(self, **values):
        for name, value in values.items():
            self.add("Parameter", id=name, value=value, constant=False)
        return self

    def reaction(self, equation, law, reversible=False, **local):
        name = f"R{self.model.getNumReactions() + 1}"
        reaction = self.add("Reaction", id=name, reversible=reversible, fast=False)
        for kind, side in zip(("Reactant", "Product"), equation.split("->"), strict=True):
            for *count, species in filter(None, map(str.split, side.split("+"))):
                count = float(*count or [1])
                self.add(kind, reaction, species=species, stoichiometry=count, constant=True)
        kinetics = self.add("KineticLaw", reaction, math=law)
        kind = "Parameter" if self.model.getLevel() < 3 else "LocalParameter"
        for key, value in local.items():
            self.add(kind, kinetics, id=key, value=value)
        return self

    def rule(self, name, formula, kind="Assignment"):
        if self.model.getElementBySId(name) is None:
            self.add("Parameter", id=name, constant=False)
        if kind == "Initial":
            self.add("InitialAssignment", symbol=name, math=formula)
        else:
            self.add(f"{kind}Rule", variable=name, math=formula)
        return self

    def event(self, trigger, changes, *, initial=True, early=True, **parts):
        name = f"E{self.model.getNumEvents() + 1}"
        event = self.add("Event", id=name, useValuesFromTriggerTime=early)
        self.add("Trigger", event, math=trigger, initialValue=initial, persistent=True)
        for kind, formula in parts.items():
            self.add(kind.title(), event, math=formula)
        for target, formula in changes.items():
            self.add("EventAssignment", event, variable=target, math=formula)
        return self

    @property
    def text(self):
        return libsbml.writeSBMLToString(self.document)


def sir(level=(3, 2), size=1):
    file = File(level, size).species("S", 990).species("I", 10).species("R")
    file.parameters(beta=0.5, gamma=0.1, N=1000)
    file.add("FunctionDefinition", id="contact", math="lambda(N, b, x, y, b * x * y / N)")
    file.reaction("S + I -> 2 I", "town * contact(N, beta, S, I)")
    return file.reaction("I -> R", "town * gamma * I")


@pytest.fixture
def load(write):
    return lambda file: kermack.load(write("model.xml", getattr(file, "text", file)))


@pytest.fixture
def agreed(load):
    """Import a file, and check every species and parameter against libRoadRunner."""

    def check(file, until=20):
        model, peer = load(file), roadrunner.RoadRunner(file.text)
        peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-12
        asked = {
            each.getId(): ("{}" if each.getHasOnlySubstanceUnits() else "[{}]").format(each.getId())
            for each in file.model.getListOfSpecies()
        } | {each.getId(): each.getId() for each in file.model.getListOfParameters()}
        expected, run = peer.simulate(0, until, until + 1, [*asked.values()]), model.simulate(until)
        for name, curve in zip(asked, np.array(expected).T, strict=True):
            ours = run[f"{name}_" if name in ("t", "run", "pi") else name]
            assert ours == pytest.approx(curve, rel=2e-6, abs=1e-8), name
        return model

    return check


@each_level
@pytest.mark.parametrize("size", [1, 2.5])
def test_reactions_become_flows_by_their_net_change(agreed, level, size):
    model = agreed(sir(level, size))
    assert '"S -> I : beta * S * I / N"' in model.to_toml()
    assert model.parameters == {"beta": 0.5, "gamma": 0.1, "N": 1000}


@each_level
def test_virus_dynamics_become_equations_where_it_is_not_one_individual_moving(agreed, level):
    file = File(level, 3).species("T", 1000).species("U").species("V", 0.1).species("drug", 1)
    file.reaction("-> T", "town * k", k=10).reaction("T ->", "town * k * T", k=0.01)
    file.reaction("T + V -> U", "town * infection * T * V", infection=2.4e-5)
    file.reaction("U -> 800 V", "town * 0.24 * U").reaction("V ->", "town * 2.4 * V")
    model = unwrap(agreed(file.reaction("drug ->", "0.1 * drug")))
    assert (list(model.equations), len(model.flows)) == (["T", "U", "V"], 1)
    assert list(model.parameters) == ["town", "R1_k", "R2_k", "infection"]


def test_a_local_parameter_hides_a_global_one(agreed):
    agreed(sir().reaction("R -> S", "gamma * R", gamma=0.03))


def test_a_reversible_reaction_is_two_flows(agreed):
    file = sir(size=2).reaction("R -> S", "town * (0.1 * R - 0.02 * S)", reversible=True)
    assert [flow.ends for flow in unwrap(agreed(file)).flows[2:]] == [("R", "S"), ("S", "R")]


@each_level
def test_amounts_concentrations_and_compartments_of_several_sizes(agreed, level):
    file = File(level, 2)
    file.add("Compartment", id="ward", size=5, constant=True)
    file.species("A", initialAmount=30).species("B", 4, compartment="ward")
    file.species("C", 3, hasOnlySubstanceUnits=True)
    file.species("D", initialAmount=7, hasOnlySubstanceUnits=True, compartment="ward")
    agreed(file.reaction("A -> B", "0.3 * A").reaction("C -> D", "0.1 * C * B"))


def test_boundary_and_constant_species_are_parameters(agreed):
    file = sir(size=2).species("pool", 5, boundaryCondition=True).species("K", 2, constant=True)
    model = agreed(file.reaction("pool -> S", "pool * K"))
    assert (model.parameters["pool"], model.parameters["K"]) == (5, 2)


@pytest.mark.parametrize(("kind", "formula"), [("Rate", "0.1"), ("Assignment", "2 + sin(time)")])
def test_a_compartment_that_changes_size_dilutes_its_species(agreed, kind, formula):
    file = sir(size=2).species("pool", 5, boundaryCondition=True).rule("town", formula, kind)
    file.model.getCompartment(0).setConstant(False)
    agreed(file.event("time >= 4.5", {"I": "100"}))


def test_rules_use_time_states_reactions_and_each_other(agreed):
    file = sir().species("seen", boundaryCondition=True).species("fear").parameters(x=-1)
    file.rule("beta", "piecewise(0.5, clock < 5, 0.3, clock < 9 && I > 3, 0.2 / (1 + fear))")
    file.rule("clock", "time").rule("seen", "0.3 * incidence").rule("incidence", "R1 / town")
    model = agreed(file.rule("fear", "I / N - fear", "Rate").rule("x", "R2 - x", "Rate"))
    assert set(model.observables) == {"seen", "beta", "incidence"}


def test_initial_assignments_follow_the_parameters_that_they_use(agreed):
    file = sir().parameters(seed=25).rule("I", "seed", "Initial").rule("N", "S + I", "Initial")
    model = agreed(file.rule("all", "S + I + R").rule("first", "all + time", "Initial"))
    run = model.with_values(seed=110, S_0=90).simulate(5)
    assert (run["S"][0], run["N"][-1], run["first"][-1]) == (90, 200, 200)


def test_a_value_remembered_from_the_start_survives_an_event(agreed):
    file = sir().rule("ModelValue_0", "beta", "Initial").rule("gamma", "N / 5000", "Initial")
    file.event("time > 4", {"beta": "0.5 * ModelValue_0", "gamma": "2 * gamma"})
    model = agreed(file.event("time > 8", {"beta": "ModelValue_0"}))
    assert model.with_values(beta=2).simulate(9)["beta"][[0, 5, 9]] == pytest.approx([2, 1, 2])


def test_stoichiometries_and_conversion_factors_scale_a_reaction(agreed):
    old = sir((2, 4)).parameters(burst=3)
    old.add("StoichiometryMath", old.model.getReaction(1).getProduct(0), math="burst / 2")
    agreed(old)
    new = sir((3, 1)).parameters(scale=0.5)
    new.model.getReaction(1).getProduct(0).setId("burst")
    new.model.getSpecies("S").setConversionFactor("scale")
    agreed(new.rule("burst", "4 * beta", "Initial"))


@pytest.mark.parametrize(
    "formula",
    [
        "log10(x) + ln(x) + log(3, x) + root(3, x) + sqrt(x) + exponentiale^-x + pi",
        "ceil(x) + floor(-x) + abs(-x) + rem(-x, 2) + quotient(-x, 2) + min(x, 3, 4) + max(x, 2)",
        "tan(x) + cot(x) + sec(x) + csc(x) + sinh(x) + cosh(x) + tanh(x) + coth(x) + sech(x)",
        "piecewise(1, xor(x > 2, x > 4, true), 2, implies(x > 3, 1 < x < 2), 3) - (2 - x) - -x",
        "piecewise(1, time == 2, 2, x != 1.3 || !(x >= 1), 3) + 1.5e-3 + (-x)^2 - x^2^0.5",
        "piecewise(1, time < 3, 2, time >= 3)",
    ],
    ids=lambda formula: formula[:20],
)
def test_formulas_mean_what_they_mean_in_sbml(agreed, formula):
    agreed(sir().rule("x", "1.3 + time").rule("y", formula), until=6)


def test_a_formula_may_be_longer_and_deeper_than_a_model_file_allows(load):
    steps = "".join(f"{k}, time < {k + 0.5}, " for k in range(200))
    file = sir().rule("steps", f"piecewise({steps}0)").rule("long", "+".join(["time"] * 5000))
    run = load(file).simulate(190)
    assert (run["steps"] == run.time).all() and (run["long"] == 5000 * run.time).all()


def test_names_that_we_reserve_get_an_underscore(agreed):
    file = sir().species("run", 3).parameters(t=2, pi=3, new=4, exp=5)
    model = agreed(file.reaction("run -> S", "0.01 * t * new * exp * run"))
    assert {"t_", "pi_", "new"} <= set(model.parameters)
    assert "run is run_" in unwrap(model).about


@pytest.mark.parametrize(
    ("trigger", "options"),
    [
        ("time >= 5", {}),
        ("time > 5", {}),
        ("N / 200 < time", {}),
        ("time == 5", {}),
        ("time > 0", {}),
        ("time >= 0", {}),
        ("time >= -1", {"initial": False}),
        ("time > 4 && time < 9", {}),
        ("time > 4 && N == 1000", {}),
        ("time > 4 && N == 0", {}),
        ("time >= 4", {"delay": "2.5", "early": False}),
        ("I > 100", {}),
        ("I < 20 || I > 200", {}),
        ("I < 20 || I > 200", {"initial": False}),
    ],
    ids=str,
)
def test_an_event_fires_when_it_does_in_sbml(agreed, trigger, options):
    changes = {"beta": "0.9 * beta", "S": "0.8 * S", "R": "R + 0.2 * S"}
    agreed(sir().event(trigger, changes, **options))


def test_simultaneous_events_keep_their_priorities_and_their_values(agreed):
    file = sir().parameters(a=1, b=2, c=3)
    file.event("time >= 2", {"a": "b"}).event("time >= 2", {"b": "a"})
    file.event("time >= 3", {"c": "c + 1"}, early=False, priority="1")
    agreed(file.event("time >= 3", {"c": "c * 5"}, early=False, priority="2"))


def test_a_delay_reads_the_initial_state_as_its_past(load):
    model = load(File().parameters(y=1).rule("y", "-delay(y, 1)", "Rate"))
    assert model.simulate(3)["y"][-1] == pytest.approx(-1 / 6)


def test_level_1_is_read_too(load):
    file = File((2, 4)).species("A", initialAmount=8).reaction("A ->", "0.5 * A")
    assert file.document.setLevelAndVersion(1, 2, False)
    assert load(file).simulate(2)["A"][-1] == pytest.approx(8 / math.e)


def timed_in(seconds, level):
    file = sir(level)
    unit = file.add("UnitDefinition", id="time")
    kind = libsbml.UNIT_KIND_SECOND
    file.add("Unit", unit, kind=kind, multiplier=seconds / 100, scale=2, exponent=1)
    file.model.setTimeUnits("time")
    return file


@each_level
def test_the_unit_of_time_is_read_and_one_that_we_lack_is_said(load, level):
    assert unwrap(load(timed_in(7 * 86400, level))).time_unit == "week"
    assert unwrap(load(timed_in(365 * 86400, level))).time_unit == "year"
    with pytest.warns(KermackWarning, match="counts time in hours"):
        load(timed_in(3600, level))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda f: f.add("AlgebraicRule", math="S + I + R - N"), r"line \d+: an algebraic rule"),
        (lambda f: f.add("Constraint", math="S > 0"), "a constraint cannot be imported"),
        (lambda f: f.model.getReaction(0).setFast(True), 'the fast reaction "R1"'),
        (lambda f: f.model.getReaction(1).unsetKineticLaw(), '"R2" has no kinetic law'),
        (lambda f: f.model.getParameter("beta").unsetValue(), '"beta" is used but has no'),
        (lambda f: f.rule("y", "arctan(S)"), 'rule of "y", the function "arctan" cannot'),
        (lambda f: f.rule("y", "INF"), "the number inf"),
        (lambda f: f.rule("y", "nobody"), '"nobody" is not declared'),
        (lambda f: f.rule("y", "contact(1, 2)"), "takes 4 arguments, not 2"),
        (lambda f: f.rule("y", "z").rule("z", "y"), "form a circle"),
        (lambda f: f.rule("S", "1", "Rate"), 'a reaction changes "S"'),
        (lambda f: f.event("I > 50", {"S": "0"}, delay="3"), 'the delay of the event "E1"'),
        (lambda f: f.event("time > 5", {"S": "I"}, delay="3"), "needs values from before"),
        (lambda f: f.event("I == 50", {"S": "0"}), "an equality that lasts no time"),
        (lambda f: f.event("I > 50", {"S": "0"}, priority="R"), "the priority of the event"),
        (
            lambda f: f.rule("y", "delay(S, 1)").rule("I", "10 + time", "Initial"),
            "a history over time",
        ),
        (
            lambda f: (
                f.add("FunctionDefinition", id="g", math="lambda(x, g(x))") and f.rule("y", "g(S)")
            ),
            "functions call themselves",
        ),
        (
            lambda f: (
                f.document.enablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True)
                or f.document.setPackageRequired("comp", True)
                or f.model.getPlugin("comp").createSubmodel()
            ),
            'the SBML package "comp"',
        ),
    ],
)
def test_what_we_cannot_express_is_refused_by_name(load, change, said):
    file = sir((3, 1))
    change(file)
    with pytest.raises(InputError, match=said):
        load(file)


def test_an_entity_is_never_resolved(load, write):
    entity = f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{write("note.txt", "hello").as_uri()}">]>'
    with pytest.raises(InputError, match="line 2: a DOCTYPE is never read"):
        load(sir().text.replace("<sbml", f"{entity}\n<sbml").replace("<model", '<model name="&x;"'))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "not valid XML"),
        ("<html/>", "this is not SBML"),
        ("<sbml>" + "<a>" * 9999, "nested more than 250 deep"),
        (sir().text[:700], r"line \d+: not valid XML"),
        (sir().text.replace("<times/>", "<tims/>"), r"line \d+: not valid SBML"),
        (File().text, "nothing in the model changes"),
    ],
    ids=range(6),
)
def test_a_broken_file_is_refused_in_words(load, text, said):
    with pytest.raises(InputError, match=said):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-16", "ISO-8859-1", "utf-8-sig"])
def test_a_file_in_another_encoding_reads_the_same(load, encoding):
    text = sir().text.replace("<model", '<model name="Épidémie"').replace("UTF-8", encoding)
    assert load(text.encode(encoding)).name == "Épidémie"
