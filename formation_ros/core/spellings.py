"""The ways in which a unit, as a datasheet or a hurried hand writes it, can be read.

Each reading is an expression for Pint. The key's dimension then picks among them.
"""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator

_SIGNS = str.maketrans({"º": "°", "˚": "°", "−": "-", "–": "-", **dict.fromkeys("·⋅∙•×", "*")})
_NAME = r"(?:[^\W\d]|[°%])+"
_POWER = r" ?(?:\^|\*\*) ?\(?([-+]?\d)\)?|(-?\d)"
_FACTOR = re.compile(rf"({_NAME})(?:{_POWER})?")
_JOINED = re.compile(r"([pnuμmck]?[Ng])([cm]?m)?(s)?|([cmk]?m)(s)")
_OTHER_NAMES = {
    "NM": ["nautical_mile"],
    "rev": ["revolution"],
    "dps": ["(degree/second)"],
    "lb": ["lbf"],
    "lbs": ["lbf"],
    "lbm": ["lb"],
    "oz": ["ozf"],
    "g": ["standard_gravity"],
    "mg": ["millistandard_gravity"],
    "ug": ["microstandard_gravity"],
    "μg": ["microstandard_gravity"],
}
_MOST_FACTORS = 6
_LONGEST_SYMBOL = 4  # Longer names are words, and have no capitals


def factors(unit: str) -> tuple[str, list[tuple[str, int]]] | None:
    """A template with `{}` for each factor, and their names and powers. None if it is no unit."""
    text = unicodedata.normalize("NFKC", unit.translate(_SIGNS)).translate(_SIGNS)
    text = re.sub(r"(?i) per ", "/", " ".join(text.split()))
    found = [(m[1], int(m[2] or m[3] or 1)) for m in _FACTOR.finditer(text)]
    template = _FACTOR.sub("#", text)
    template = re.sub(r"(?<=[#)])(?: ?[-.*] ?| )(?=[#(])", "*", template).replace(" ", "")
    template = re.sub("^/", "1/", template)
    if len(found) > _MOST_FACTORS or not re.fullmatch(r"(1/)?\(?#\)?([*/]\(?#\)?)*", template):
        return None
    return template.replace("#", "{}"), found


def readings(name: str, power: int, any_case: bool) -> Iterator[str]:
    """`kgm` with the power 2 may be one unit squared, or kg times m squared."""
    for spelled in _cases(name) if any_case else [name]:
        for single in (spelled, *_OTHER_NAMES.get(spelled, ())):
            yield f"({single}**{power})"
        if joined := _JOINED.fullmatch(spelled):
            yield f"({'*'.join(filter(None, joined.groups()))}**{power})"


def _cases(name: str) -> list[str]:
    if len(name) > _LONGEST_SYMBOL:
        return [name, name.lower()]
    letters = (dict.fromkeys((letter, letter.lower(), letter.upper())) for letter in name)
    return ["".join(chosen) for chosen in itertools.product(*letters)]
