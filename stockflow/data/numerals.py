"""Numbers as spreadsheets in different countries write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from stockflow.errors import StockflowError

Where = TypeVar("Where")
_FULL_WIDTH = {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789.,+-%"}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("\xa0\u202f\u2009\u2019'", " ") | _FULL_WIDTH)
_CURRENCIES = "$€£¥ "
_SIGNED_MONEY = re.compile(r"^(?:([-+])\s*[$€£¥]\s*|\([$€£¥]\s*(?=.*\)$))")


class Percentage(float):
    """A number written as 5%. It is 0.05 whatever the units of its column."""


def _numeral(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{grouping} ][0-9]{{3}})++|[0-9]++"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)(?:[eE][-+]?[0-9]++)?")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}


def read_numeral(text: str, mark: str) -> float | None:
    """The number that `text` spells when `mark` is the decimal mark, if it spells one."""
    if not text.isascii() or "'" in text:
        text = text.translate(_SIGNS)
    if money := _SIGNED_MONEY.match(text):  # -$3, or the accountant's ($3)
        text = money[1] + text[money.end() :] if money[1] else f"-{text[money.end() : -1]}"
    digits = text.removesuffix("%").strip(_CURRENCIES)
    if not _NUMERALS[mark].fullmatch(digits):
        return float(text) if text.lower() in ("inf", "-inf", "+inf") else None
    value = float(digits.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))
    return Percentage(value / 100) if text.endswith("%") else value


def is_numeral(text: str) -> bool:
    return read_numeral(text, ".") is not None or read_numeral(text, ",") is not None


def decimal_mark(
    texts: Iterable[tuple[Where, str]], place: Callable[[Where], str], *, points_are_decimal: bool = True
) -> str:
    """Without `points_are_decimal`, 1.234 might be a thousand and more, and other cells must settle it."""
    proofs: dict[str, tuple[Where, str]] = {}
    doubts: dict[str, tuple[Where, str]] = {}
    for where, text in texts:
        if "," in text or ("." in text and "." not in proofs):
            marks = [mark for mark in ".," if read_numeral(text, mark) is not None]
            if len(marks) == 1:
                proofs.setdefault(marks[0], (where, text))
            elif marks:
                doubts.setdefault("," if "," in text else ".", (where, text))
    if len(proofs) == 2:
        (where, text), (other_where, other) = proofs[","], proofs["."]
        raise StockflowError(
            f'{place(where)}: "{text}" has a decimal comma, but "{other}" ({place(other_where)}) has a decimal point. '
            "Use one or the other"
        )
    if proofs:
        return next(iter(proofs))
    for sign, (where, text) in doubts.items():
        if sign == "," or not points_are_decimal:
            raise StockflowError(
                f'{place(where)}: "{text}" is ambiguous: "{sign}" may be the decimal mark or separate '
                f"thousands. Write {text}0 or {text.replace(sign, '')}"
            )
    return "."
