"""Models outside the catalogue, for the tests of the analysis."""

import re

from kermack import Model

SIR = ["S -> I : beta * S * I / N", "I -> R : gamma * I"]


def deaths(states):
    return [f"{state} -> : mu * {state}" for state in states.split()]


def people(flows, initial, living=None, define=None, more=None, **parameters):
    """A model in which N is the sum of the living, unless it is a parameter."""
    total = {} if "N" in parameters else {"N": " + ".join((living or " ".join(initial)).split())}
    define = total | (define or {})
    return Model(flows, initial=initial, parameters=parameters, define=define, **(more or {}))


def bare(equations, initial, **parameters):
    return Model(initial=initial, equations=equations, parameters=parameters)


def sir(*extra, more=None, **parameters):
    values = {"beta": 0.5, "gamma": 0.2} | parameters
    return people([*SIR, *extra], {"S": 990, "I": 10, "R": 0}, more=more, **values)


def vectors():
    flows = [
        "healthy -> ill : a * b * healthy * biting / N",
        "ill -> healthy : r * ill",
        "-> clean : mu * (clean + waiting + biting)",
        "clean -> waiting : a * c * clean * ill / N",
        "waiting -> biting : n * waiting",
        *deaths("clean waiting biting"),
    ]
    initial = {"healthy": 990, "ill": 10, "clean": 5000, "waiting": 0, "biting": 0}
    return people(flows, initial, "healthy ill", a=0.3, b=0.5, c=0.4, r=0.05, mu=0.1, n=0.1)


def strains():
    flows = ["-> S : mu * N", "S -> A : b1 * S * A / N", "S -> B : b2 * S * B / N"]
    flows += ["A -> R : g1 * A", "B -> R : g2 * B", *deaths("S A B R")]
    return people(
        flows, {"S": 990, "A": 5, "B": 5, "R": 0}, b1=0.5, b2=0.9, g1=0.2, g2=0.3, mu=0.01
    )


def water():
    equations = {
        "S": "mu - bi * S * I - bw * S * W - mu * S + a * R",
        "I": "bw * S * W + bi * S * I - (gamma + mu) * I",
        "W": "xi * (I - W)",
        "R": "gamma * I - (mu + a) * R",
    }
    initial = {"S": 0.99, "I": 0.01, "W": 0, "R": 0}
    return bare(equations, initial, mu=0.01, bi=0.2, bw=0.3, a=0.02, gamma=0.24, xi=0.1, k=0.5)


def leaky_vaccine(beta=0.5):
    """Kribs-Zaleta and Velasco-Hernandez (2000): a backward bifurcation."""
    flows = ["S -> I : beta * S * I / N", "V -> I : leak * beta * V * I / N", "I -> S : c * I"]
    flows += ["S -> V : phi * S", "V -> S : theta * V"]
    initial = {"S": 900, "I": 100, "V": 0}
    return people(flows, initial, beta=beta, leak=0.1, c=0.1, phi=0.05, theta=0.001)


def fixed_stay(beta=0.5):
    flows = ["S -> I : beta * S * I / N", "I -> R : delay(beta * S * I / N, d)"]
    return people(flows, {"S": 990, "I": 10, "R": 0}, more={"history": {"I": 0}}, beta=beta, d=4)


def algebraic(text):
    """A formula of these tests, or one that Kermack printed for them, as a SymPy expression."""
    import sympy

    marked = re.sub(r"\b(?!(?:sqrt|log|exp)\()([A-Za-z]\w*)(\(0\))?", r"\1_", text)
    names = {name: sympy.Symbol(name, positive=True) for name in re.findall(r"\w+_\b", marked)}
    return sympy.parse_expr(marked.replace("^", "**"), names)


def same(one, other):
    """Whether two formulas are equal by algebra."""
    return (algebraic(one) - algebraic(other)).expand(power_base=False).simplify() == 0
