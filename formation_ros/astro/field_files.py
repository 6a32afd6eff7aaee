"""The coefficients of a gravity field: EGM2008 from the package brahe, or an ICGEM file."""

import gzip
import math
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from formation_ros.astro.environment import EnvironmentSettings, FieldSettings
from formation_ros.astro.extras import optional
from formation_ros.astro.harmonics import Harmonics, harmonics
from formation_ros.core.errors import SettingError
from formation_ros.core.text import printable
from formation_ros.core.user_files import depend_on, file_hash
from formation_ros.kernels.struct import Array

_KEY = "environment", "gravity"


class Coefficients(NamedTuple):
    mu: float
    radius: float
    cosine: Array  # Normalised, by degree and order
    sine: Array


def field_of(settings: EnvironmentSettings) -> Harmonics:
    """All but the pull of a point of `settings.mu`."""
    body = settings.central
    order: int | None
    if settings.field is None:
        cosine = np.array([[1.0], [0.0], [-body.j2 / math.sqrt(5.0)]])
        model, order = Coefficients(body.mu, body.radius, cosine, 0.0 * cosine), 0
    else:
        model, order = _stated(settings.field), settings.field.order
    if abs(model.mu / body.mu - 1.0) > 0.01 or abs(model.radius / body.radius - 1.0) > 0.05:
        found = f"its mu, {model.mu:.6g} m^3/s^2, and radius, {model.radius:.7g} m,"
        fix = "Set environment.body to the file's body"
        raise SettingError(f"{found} are not those of {body.title}. {fix}", *_KEY, "file")
    mu = model.mu if settings.mu == body.mu else settings.mu  # A field comes with its own
    columns = slice(None if order is None else order + 1)
    cosine = model.cosine[:, columns].copy()
    cosine[0, 0] = 1.0 - settings.mu / mu
    return harmonics(mu, model.radius, cosine, model.sine[:, columns])


def _stated(field: FieldSettings) -> Coefficients:
    if field.file is None:
        return _egm2008(field.degree)
    content = file_hash(field.file)
    depend_on({field.file: content})
    try:
        return _icgem(field.file, field.degree, content)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or "it is damaged"
        raise SettingError(
            f"cannot read {field.file}: {reason}. Name a whole ICGEM file", *_KEY, "file"
        ) from None
    except ValueError as error:
        raise SettingError(f"{field.file}: {error}", *_KEY, "file") from None


@lru_cache(maxsize=4)
def _egm2008(degree: int) -> Coefficients:
    brahe = optional("brahe", "EGM2008", *_KEY)
    model = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)
    table = np.zeros((2, degree + 1, degree + 1))
    for n in range(degree + 1):
        table[:, n, : n + 1] = np.transpose([model.get(n, m) for m in range(n + 1)])
    return Coefficients(model.gm, model.radius, *table)


@lru_cache(maxsize=4)
def _icgem(path: str, degree: int, _content: str) -> Coefficients:
    with open(path, "rb") as file:
        start = file.read(2)
    if start == b"PK":
        raise ValueError("this is a ZIP archive. Unpack it, and name the .gfc file")
    encoding = "utf-16" if start in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    opener = gzip.open if start == b"\x1f\x8b" else open
    with opener(path, "rt", encoding=encoding, errors="replace") as lines:
        return read_icgem(lines, degree)


def _number(word: str) -> float:
    value = float(word.replace("d", "e"))  # As Fortran writes exponents
    if not math.isfinite(value):
        raise ValueError(word)
    return value


def read_icgem(lines: Iterable[str], degree: int) -> Coefficients:
    """Raises `ValueError`. Of a field that varies in time, it takes the constant part."""
    rows = enumerate((line.lower().split() for line in lines), 1)
    head: dict[str, str] = {}
    for _, words in rows:
        if words and words[0].startswith("end_of_head"):
            break
        if len(words) >= 2:
            head["mu" if words[0].endswith("gravity_constant") else words[0]] = words[1]
    else:
        raise ValueError("it has no line end_of_head. Name a field in the ICGEM format (.gfc)")
    try:
        mu, radius = _number(head["mu"]), _number(head["radius"])
    except (KeyError, ValueError):
        raise ValueError("its head needs numbers for earth_gravity_constant and radius") from None
    table = np.full((2, degree + 1, degree + 1), math.nan)
    table[:, :2] = 0.0
    for line, words in rows:
        if words[:1] in (["gfc"], ["gfct"]):
            try:
                n, m = int(words[1]), int(words[2])
                if not 0 <= m <= n:
                    raise IndexError
                pair = (_number(words[3]), _number(words[4])) if n <= degree else None
            except (IndexError, ValueError):
                found = printable(" ".join(words))
                raise ValueError(f"line {line}: expected gfc, n, m, C and S, not {found}") from None
            if pair and n > 1 and not math.isnan(table[0, n, m]):
                raise ValueError(f"line {line}: a second value for {n}, {m}. Use a static field")
            if pair:
                table[:, n, m] = pair
    listed = ~np.isnan(table[0])
    highest = int(np.flatnonzero(listed.any(axis=1))[-1])
    if highest < degree:
        raise ValueError(f"it ends at degree {highest}. Lower `degree`, or use a whole file")
    # Some models stop at a lower order. One whose last degree alone does has been cut short.
    if degree > 2 and listed[degree].sum() < listed[degree - 1].sum() == degree:
        raise ValueError(f"degree {degree} is incomplete. Lower `degree`, or use a whole file")
    table = np.nan_to_num(table)
    if head.get("norm", "").startswith("unnormali"):
        for n, m in zip(*np.nonzero(np.tril(listed)), strict=True):
            growth = math.exp(0.5 * (math.lgamma(n + m + 1) - math.lgamma(n - m + 1)))
            table[:, n, m] *= growth / math.sqrt((2 - (m == 0)) * (2 * n + 1))
    return Coefficients(mu, radius, *table)
