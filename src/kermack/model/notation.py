"""Expressions and equations for people: plain text, LaTeX and MathML."""

from __future__ import annotations

import html
import json
import math
import re
import unicodedata
from collections.abc import Sequence

from kermack.model.definition import Definition, arrow
from kermack.model.expression import COMPARISONS, ZERO, Expr, node, number, symbol, walk
from kermack.model.members import member, split_member, stratum_of, whole_ends
from kermack.support.text import exact

_LINKS = {
    "contacts": "For a person of stratum i, mix(x) is the sum over j of contacts[i][j] * x[j]: "
    "row i, column j, as given.",
    "travel": "Besides these flows, people move from stratum i to stratum j at the rate "
    "travel[i][j].",
}
_POWER = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "dot": 5, "*": 6, "/": 6, "neg": 6, "^": 8}
_POWER |= dict.fromkeys(COMPARISONS, 4)
_ATOM = 9
_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = {
    word: unicodedata.lookup(
        f"GREEK {'SMALL' if word.islower() else 'CAPITAL'} LETTER {word.upper().replace('BD', 'D')}"
    )
    for word in _LETTERS.split()
}


class Text:
    """The syntax of model files: what it prints parses back to the same expression."""

    stacked = False

    def name(self, name: str) -> str:
        return name

    def number(self, value: float) -> str:
        return exact(value)

    def sign(self, sign: str) -> str:
        return f" {sign} "

    def row(self, *parts: str) -> str:
        return "".join(parts)

    def minus(self, inner: str) -> str:
        return self.row(self.sign("-").strip(), inner)

    def brackets(self, inner: str) -> str:
        return f"({inner})"

    def call(self, function: str, args: Sequence[str]) -> str:
        return f"{function}({', '.join(args)})"

    def fraction(self, above: str, below: str) -> str:
        return f"{above}/{below}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}"

    def slope(self, state: str) -> str:
        return f"d{state}/dt"

    def __call__(self, root: Expr) -> str:
        done: dict[Expr, tuple[str, int]] = {}
        for each in walk([root]):
            done[each] = self._node(each, [done[arg] for arg in each.args])
        return done[root][0]

    def _node(self, each: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
        def side(index: int, weakest: int) -> str:
            text, power = args[index]
            return text if power >= weakest else self.brackets(text)

        op, power = each.op, _POWER.get(each.op, _ATOM)
        if op == "number":
            if each.value == math.pi:
                return self.name("pi"), _ATOM
            compound = each.value < 0 or (self.stacked and "e" in exact(each.value))
            return self.number(each.value), _POWER["+"] if compound else _ATOM
        if op == "name":
            return self.name(each.value), _ATOM
        if op == "new":
            source, target = (self.name(end) if end else "" for end in each.value)
            return self.call("new", [self.row(source, self.sign("->"), target).strip()]), _ATOM
        if op == "lookup":
            return self.call("table", [args[0][0]]), _ATOM
        if op == "dot":
            parts = []
            for index, weight in enumerate(each.value):
                factor = [] if weight == 1 else [self(number(weight)), self.sign("*")]
                parts += [self.sign("+"), *factor, side(index, _POWER["*"])]
            return self.row(*parts[1:]), power
        if op == "neg":
            return self.minus(side(0, power)), _POWER["+"]
        if op == "not":
            return self.row(self.sign("not").lstrip(), side(0, power)), power
        if op == "^":
            return self.power(side(0, _ATOM), side(1, 0 if self.stacked else power)), power
        if op == "/" and self.stacked:
            return self.fraction(args[0][0], args[1][0]), _POWER["*"] + 1
        if op in _POWER:
            left = side(0, power + (op in COMPARISONS))
            sign = "times" if op == "*" and each.args[1].op == "number" and self.stacked else op
            return self.row(left, self.sign(sign), side(1, power + 1)), power
        return self.call(op, [text for text, _ in args]), _ATOM


def _parts(name: str) -> tuple[str, str]:
    """A name as a letter or word and its subscript: `beta1`, `gamma_u`, `I[old]`."""
    base, label = split_member(name)
    found = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", base)
    head, low = (found[1], found[2] or found[3]) if found else (base, "")
    return _GREEK.get(head, head), ",".join(filter(None, (low, label)))


class Brief(Text):
    """Greek letters and no multiplication signs, for the labels of a diagram."""

    def name(self, name: str) -> str:
        head, low = _parts(name)
        if low.isascii() and low.isdigit():
            return head + "".join(chr(0x2080 + int(digit)) for digit in low)
        return name.replace(name[: len(split_member(name)[0].partition("_")[0])], head, 1)

    def sign(self, sign: str) -> str:
        return " " if sign == "*" else f" {sign} ".replace("-", "\u2212")


class Latex(Text):
    """LaTeX, for papers and notebooks."""

    stacked = True
    _SIGNS = (("*", r"\,"), ("times", r"\times"), ("<=", r"\le"), (">=", r"\ge"), ("==", "="))
    _MORE = (("!=", r"\ne"), ("->", r"\to"), ("and", r"\land"), ("or", r"\lor"), ("not", r"\lnot"))

    def name(self, name: str) -> str:
        head, low = _parts(name)
        commands = {letter: rf"\{word}" for word, letter in _GREEK.items()}
        word = commands.get(head) or (head if len(head) == 1 else rf"\mathit{{{_tex(head)}}}")
        if head not in commands and not head.isascii():
            word = rf"\textit{{{_tex(head)}}}"
        return rf"{word}_{{\mathrm{{{_tex(low)}}}}}" if low else f"{{{word}}}"

    def number(self, value: float) -> str:
        digits, _, exponent = exact(value).partition("e")
        return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits

    def sign(self, sign: str) -> str:
        return f" {dict(self._SIGNS + self._MORE).get(sign, sign)} "

    def brackets(self, inner: str) -> str:
        return rf"\left({inner}\right)"

    def call(self, function: str, args: Sequence[str]) -> str:
        if function == "sqrt":
            return rf"\sqrt{{{args[0]}}}"
        return rf"\operatorname{{{function}}}" + self.brackets(r",\ ".join(args))

    def fraction(self, above: str, below: str) -> str:
        return rf"\frac{{{above}}}{{{below}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{{{base}}}^{{{exponent}}}"

    def slope(self, state: str) -> str:
        return self.fraction("d" + self.name(state), "dt")


def _tex(word: str) -> str:
    return re.sub(r"([_%#&${}])", r"\\\1", re.sub(r"[\\^~<>]", " ", word))


class MathML(Text):
    """MathML, which browsers draw with no script or font to fetch. All names are escaped."""

    stacked = True
    _SIGNS = (("*", "\u2009"), ("times", "\u00d7"), ("-", "\u2212"), ("<=", "\u2264"))
    _MORE = ((">=", "\u2265"), ("==", "="), ("!=", "\u2260"), ("->", "\u2192"))

    def name(self, name: str) -> str:
        head, low = (html.escape(part) for part in _parts(name))
        return f"<msub><mi>{head}</mi><mtext>{low}</mtext></msub>" if low else f"<mi>{head}</mi>"

    def number(self, value: float) -> str:
        digits, _, exponent = exact(value).partition("e")
        if not exponent:
            return f"<mn>{digits}</mn>"
        scale = self.power("<mn>10</mn>", f"<mn>{int(exponent)}</mn>")
        return self.row(f"<mn>{digits}</mn>", self.sign("times"), scale)

    def sign(self, sign: str) -> str:
        if sign == "*":
            return '<mspace width="0.2em"></mspace>'
        return f"<mo>{html.escape(dict(self._SIGNS + self._MORE).get(sign, sign))}</mo>"

    def row(self, *parts: str) -> str:
        return f"<mrow>{''.join(parts)}</mrow>"

    def brackets(self, inner: str) -> str:
        return self.row("<mo>(</mo>", inner, "<mo>)</mo>")

    def call(self, function: str, args: Sequence[str]) -> str:
        if function == "sqrt":
            return f"<msqrt>{args[0]}</msqrt>"
        return self.row(f"<mi>{function}</mi>", self.brackets("<mo>,</mo>".join(args)))

    def fraction(self, above: str, below: str) -> str:
        return f"<mfrac>{above}{below}</mfrac>"

    def power(self, base: str, exponent: str) -> str:
        return f"<msup>{base}{exponent}</msup>"

    def slope(self, state: str) -> str:
        return self.fraction(
            self.row("<mi>d</mi>", self.name(state)), "<mrow><mi>d</mi><mi>t</mi></mrow>"
        )


text, brief, latex, mathml = Text(), Brief(), Latex(), MathML()


def equations(model: Definition, notation: Text = text) -> list[tuple[str, str]]:
    """The two sides of each equation of the model as written, then of each definition."""
    model = model.written
    slopes = dict.fromkeys(model.states, ZERO) | dict(model.equations)
    # A stratum that a flow names has an equation of its own, after those that hold for the rest.
    for flow in sorted(model.flows, key=lambda flow: whole_ends(flow.ends) != flow.ends):
        label = stratum_of(flow.ends)
        gathers = label is None and "[" in str(flow.target)
        gain = node("sum", flow.rate) if gathers else flow.rate
        for end, change in zip(flow.ends, (-flow.rate, gain), strict=True):
            if end is not None:
                state = end if "[" in end else member(end, label)
                slopes[state] = slopes.get(state, slopes[split_member(end)[0]]) + change
    rows = [(notation.slope(state), notation(slope)) for state, slope in slopes.items()]
    return rows + [(notation(symbol(n)), notation(e)) for n, e in model.definitions.items()]


def latex_equations(model: Definition) -> str:
    """The equations as one LaTeX `aligned` block."""
    rows = " \\\\\n".join(f"{left} &= {right}" for left, right in equations(model, latex))
    return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"


def remarks(model: Definition) -> list[str]:
    """What the equations leave out: events, stages, strata and history, a sentence each."""
    lines = []
    for event in model.written.events:
        timing = (
            f"when {text(event.when)}"
            if event.when
            else "at t = " + ", ".join(map(text, event.times))
        )
        repeat = f" and then every {text(event.every)}" if event.every else ""
        effects = [f"{arrow(move.ends)} : {text(move.rate)}" for move in event.moves]
        effects += [f"{name} becomes {text(value)}" for name, value in event.assignments]
        lines.append(f'Event "{event.name}", {timing}{repeat}: {"; ".join(effects)}.')
    for state in model.written.states:
        stages = len(model.groups.get(state, ())) // max(len(model.strata), 1)
        if stages > 1:
            lines.append(f"The stay in {state} has {stages} stages, with the same mean length.")
    if model.strata:
        given = json.loads(model.document)["strata"]
        links = [sentence for key, sentence in _LINKS.items() if key in given]
        lines.append(" ".join([f"Each state is split into {len(model.strata)} strata.", *links]))
    if model.has_delays:
        past = [f"{state} = {text(value)}" for state, value in model.written.history.items()]
        rest = f"{', '.join(past)}, and any other state" if past else "each state"
        lines.append(f"Before t = 0, {rest} keeps its initial value.")
    return lines
