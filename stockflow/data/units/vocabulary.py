"""What each unit name means in one model, and how two units compare."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pint.util import UnitsContainer

from stockflow.data.scope import UnitDefinition
from stockflow.data.units import notation
from stockflow.data.units.notation import DIMENSIONLESS, GRAMMAR, Unit, UnitError, exponents
from stockflow.data.units.physical import SYNONYMS, forms, in_base_units, meaning_of, split_substance
from stockflow.names import canonical

_DEEPEST_DEFINITION = 50
_POWER_TOLERANCE = 0.005  # so that kg^0.67 is kg^(2/3)


class Magnitude(NamedTuple):
    """A unit in SI's base units, and the words in it that only count things, with their powers."""

    size: float
    dimensions: Unit
    things: dict[str, float]


class Vocabulary:
    """A unit is a product of names, each as the model first spelled it, so that findings use the model's words."""

    def __init__(self, definitions: Iterable[UnitDefinition]) -> None:
        self._definitions: dict[str, UnitDefinition] = {}
        self._spellings: dict[str, str] = {}  # by meaning: pint's name in brackets, or a form of the model's own word
        self._physical: dict[str, str] = {}
        self._scales: dict[str, float] = {}
        self._read: dict[str, Unit] = {}
        self._expanding: list[UnitDefinition] = []
        for definition in sorted(definitions, key=lambda definition: not definition.equation):
            self._define(definition)

    def read(self, text: str) -> Unit:
        if text not in self._read:
            self._read[text] = notation.read(text, self._names_in, self._scale)
        return self._read[text]

    def factor(self, found: Unit, expected: Unit) -> float | None:
        """What turns a number in `found` into one in `expected`, or None if they measure different things."""
        size, dimensions = 0.0, DIMENSIONLESS
        for name, exponent in exponents(found / expected).items():
            if abs(exponent) > _POWER_TOLERANCE:
                own_size, own_dimensions = self._in_base_units(name)
                size += exponent * math.log(own_size)
                dimensions = dimensions * own_dimensions**exponent
        if any(abs(exponent) > _POWER_TOLERANCE for exponent in exponents(dimensions).values()):
            return None
        return math.exp(max(-700, min(size, 700)))

    def measure(self, text: str) -> Magnitude:
        size, dimensions, things = 1.0, DIMENSIONLESS, {}
        for name, exponent in exponents(self.read(text)).items():
            if name in self._scales or name in self._physical:
                own_size, own_dimensions = self._in_base_units(name)
                try:
                    size, dimensions = size * own_size**exponent, dimensions * own_dimensions**exponent
                except OverflowError:
                    size = math.inf
            else:
                things[name] = exponent
        if not 0 < size < math.inf:
            raise UnitError("it is too large or too small")
        return Magnitude(size, dimensions, things)

    def equate_with_sole_time_unit(self, unit: Unit) -> None:
        """If just one unit of time has been read, make `unit` another name for it."""
        times = {meaning for meaning in self._physical.values() if in_base_units(meaning)[1] == {"[time]": 1}}
        if len(times) == 1:
            self._physical.update(dict.fromkeys(unit, times.pop()))

    def _in_base_units(self, name: str) -> tuple[float, Unit]:
        if name in self._scales:
            return self._scales[name], DIMENSIONLESS
        return in_base_units(self._physical[name]) if name in self._physical else (1, UnitsContainer({name: 1}))

    def _define(self, definition: UnitDefinition) -> None:
        """Without an equation, a definition that repeats a name adds aliases to the earlier one."""
        names = [key for name in (definition.name, *definition.aliases) if (key := _key(str(name)))]
        if not definition.equation:
            definition = next((self._definitions[name] for name in names if name in self._definitions), definition)
        for name in names:
            self._definitions.setdefault(name, definition)
        for name in names:
            for singular in forms(name):
                self._definitions.setdefault(singular, definition)

    def _names_in(self, words: list[str]) -> Iterator[Unit | str]:
        """Known names, longest first. The unknown words between them make one name: `kg dry mass`, `sea lion days`."""
        unknown: list[str] = []
        words = [part for word in words for part in ([word] if self._is_defined(word) else split_substance(word))]
        length = len(words)
        while words:
            phrases = ((count, self._known(" ".join(words[:count]))) for count in range(min(len(words), 10), 0, -1))
            count, item = next(((count, item) for count, item in phrases if item is not None), (1, None))
            is_qualifier = len(words) < length and meaning_of(words[0]) == "equivalent"  # as in kg CO2 eq
            if item is None or (is_qualifier and not self._is_defined(words[0])):
                unknown += words[:count]
            else:
                if unknown:
                    yield self._own(" ".join(unknown))
                yield item
                unknown = []
            words = words[count:]
        if unknown:
            yield self._own(" ".join(unknown))

    def _is_defined(self, name: str) -> bool:
        return not self._definitions.keys().isdisjoint(forms(canonical(name)))

    def _known(self, name: str) -> Unit | str | None:
        key = canonical(name)
        definition = next((self._definitions[form] for form in forms(key) if form in self._definitions), None)
        if definition is not None:
            return self._defined(name, definition)
        if key in GRAMMAR:
            return key
        if name[-1] in "23" and len(name) > 1 and name[:-1].lower() in ("m", "km", "hm", "dm", "cm", "mm", "ft", "s"):
            return self.read(f"{name[:-1]}^{name[-1]}")
        return self._built_in(name, name)

    def _defined(self, name: str, definition: UnitDefinition) -> Unit:
        if definition.equation and definition not in self._expanding:
            return self._expand(definition)
        names = [name] if definition.equation else map(str, (definition.name, *definition.aliases))
        built_in = (self._built_in(alias, name) for alias in names)
        if (unit := next((unit for unit in built_in if unit is not None), None)) is not None:
            return unit
        if definition.equation and _key(definition.equation) != _key(name):
            raise UnitError(f'"{name}" is defined by itself')
        return self._spelled(forms(_key(str(definition.name))), name)

    def _expand(self, definition: UnitDefinition) -> Unit:
        if len(self._expanding) >= _DEEPEST_DEFINITION:
            raise UnitError(f"definitions nest more than {_DEEPEST_DEFINITION} deep")
        self._expanding.append(definition)
        try:
            return self.read(str(definition.equation))
        except UnitError as error:
            if len(self._expanding) > 1:
                raise
            raise UnitError(f'in the definition of "{definition.name}", {error}') from None
        finally:
            self._expanding.pop()

    def _built_in(self, name: str, spelling: str) -> Unit | None:
        keys = forms(canonical(name))
        meaning = meaning_of(name)
        if meaning is None:
            return next((self._spelled([SYNONYMS[key]], spelling) for key in keys if key in SYNONYMS), None)
        if meaning == "1":
            return DIMENSIONLESS
        unit = self._spelled([f"[{meaning}]"], spelling)
        self._physical.update(dict.fromkeys(unit, meaning))
        return unit

    def _own(self, name: str) -> Unit:
        return self._spelled(forms(canonical(name)), name)

    def _spelled(self, meanings: list[str], name: str) -> Unit:
        spelling = next((self._spellings[key] for key in meanings if key in self._spellings), name)
        for key in meanings:
            self._spellings.setdefault(key, spelling)
        return UnitsContainer({spelling: 1})

    def _scale(self, number: float) -> Unit:
        if not 0 < number < math.inf:
            raise UnitError("a number in a unit must be above zero and finite")
        self._scales[name := f"{number:.12g}"] = number
        return DIMENSIONLESS if number == 1 else UnitsContainer({name: 1})


def _key(name: str) -> str:
    return canonical(name.replace("-", " "))
