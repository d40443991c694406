"""Cells and names as people type them: stray spaces, letter case, accents, and usual marks."""

from __future__ import annotations

import re
import unicodedata

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u2060\xad\x1a"))
_MISSING = frozenset(
    "|na|n/a|n.a.|n.a|<na>|nan|nat|null|none|nil|\\n|-|--|---|–|—|−|.|..|...|…|:|?|/|x|*|nd|n.d.|n.d|"
    "n/d|nr|n.r.|nc|n.c.|s.o.|s/o|k.a.|missing|unknown|no data|not available|not reported|manquant|"
    "inconnu|inconnue|non disponible|non renseigne|#n/a|#na|#nv|#n/d|#div/0!|#value!|#valeur!|"
    "#ref!|#num!|#nombre!|#null!".split("|")
)
_TOTAL = re.compile(
    r"(grand |sous.|sub.?)?(tota(l|ux|le|les|ls)|somme|sum|ensemble|overall|gesamt|insgesamt)\b.*"
    r"|.* total|(all|tous|toutes|todos)( .*)?|world|monde|global|national|france entiere"
)
_CODE_WORDS = frozenset(
    "id uid code codice codigo fips insee dep departement department reg region district zip "
    "sex sexe age age90 group groupe class classe run wilaya commune".split()
)
TIME_NAMES = {
    unit: frozenset(names.split())
    for unit, names in {
        "week": "week weeks wk epiweek isoweek yearweek mmwrweek semaine semaines semana settimana "
        "woche meldewoche kalenderwoche kw اسبوع الاسبوع",
        "day": "date dates day days jour jours fecha dia data giorno datum tag timestamp datetime "
        "تاريخ التاريخ يوم اليوم",
        "month": "month months yearmonth mois mes mese monat شهر الشهر",
        "quarter": "quarter qtr trimestre quartal",
        "time": "time t temps tiempo tempo zeit period periode",
        "year": "year years yr annee an ano anno jahr سنة السنة",
    }.items()
}
# The units that are often run together with another word: "Meldejahr", "epiyear", "weekno".
_COMPOUND = re.compile(
    r"[a-z]{3,}(jahr|woche|monat|datum|semaine)|(?:epi|iso|mmwr|report|calendar)(year|week|date)"
    r"|(week)(?:no|num|number)"
)
TIME_WORDS = frozenset(word for names in TIME_NAMES.values() for word in names)


def clean(cell: str) -> str:
    """A cell without the spaces, invisible marks, single quotes or `="…"` around its text."""
    text = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    if text[:2] == '="' and text[-1] == '"':
        return text[2:-1]
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text


def folded(text: str) -> str:
    """Text for comparison, whatever its letter case, accents, spaces or underscores."""
    return " ".join(plain_letters(clean(text)).replace("_", " ").split())


def plain_letters(text: str) -> str:
    """Text in small letters, without accents or invisible marks."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_INVISIBLE).replace("’", "'"))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return text.casefold()


def words_of(name: str) -> list[str]:
    """The folded words of a name, which may be written `dateRep` or `week_start`."""
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def is_missing(cell: str) -> bool:
    """Whether a cell, in a column of numbers or dates, is one of the usual marks for no value."""
    return folded(cell) in _MISSING


def is_total(label: str) -> bool:
    """Whether a label says that its row adds up others."""
    return bool(_TOTAL.fullmatch(folded(label[:200])))


def one_line(text: str) -> str:
    """Text with single spaces in place of line breaks and control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def quoted(text: str, most: int = 60) -> str:
    """A user's text for a message: on one line, printable, and short."""
    text = one_line(text[: 2 * most])
    return f'"{text[:most]}…"' if len(text) > most else f'"{text}"'


def condition(name: str, sign: str, value: str) -> str:
    """A condition of `--where`, as it is typed in a shell."""
    text = f"{name}{sign}{value}"[:120]
    return text if text.replace("=", "").replace("_", "").isalnum() else f"'{text}'"


def time_unit(name: str) -> str | None:
    """The unit of time that a column's name speaks of: a key of `TIME_NAMES`."""
    words = words_of(name)
    words += [found[found.lastindex or 0] for found in map(_COMPOUND.fullmatch, words) if found]
    return next((unit for unit, names in TIME_NAMES.items() if names.intersection(words)), None)


def is_row_number(name: str) -> bool:
    """Whether a name is one that people and programs give to the numbers of the rows."""
    return bool(re.fullmatch(r"|#|n°|no\.?|nr\.?|num(ero)?|index|unnamed: 0|\.+1", folded(name)))


def is_code(name: str, cells: list[str]) -> bool:
    """Whether numbers are labels: the column's name says so, or they have leading zeros."""
    words = words_of(name)
    is_named = 0 < len(words) <= 2 and (words[-1] in _CODE_WORDS or words[0] in ("code", "id"))
    sizes = {len(cell) for cell in cells}
    has_zeros = any(re.fullmatch(r"0\d+", cell) for cell in cells) and max(sizes) - min(sizes) < 2
    return is_named or has_zeros


def file_stem(source: str) -> str:
    """The name of a file without its folder and endings."""
    return re.sub(r"(\.[a-z]\w{1,3}){1,2}$", "", re.split(r"[/\\]", source)[-1], flags=re.I)
