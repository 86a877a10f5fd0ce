"""exp, log and pow in IR, so that vector lanes need not call the C library one at a time.

Single runs use the same instructions, so they equal their members bit for bit. Both functions follow Tang's
method: a table brings the argument close to 0, where a few terms of the Taylor series suffice. Results are
within 0.52 of a unit in the last place, so any that a double can hold exactly, such as 10^2, are exact.
An argument outside the ordinary range goes to the C library, which settles every special case of IEEE 754.
"""

from __future__ import annotations

import decimal
import math
import struct
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache

from stockflow.backends.jit import host_has_fma
from stockflow.backends.llvm_ir import IREmitter, hexadecimal
from stockflow.program.terms import Op

Operand = str | float
Pair = tuple[str, str]  # a number as the sum of two doubles, the second much the smaller

_BITS = 7
_ROWS = 1 << _BITS
_ROUNDER = 1.5 * 2.0**52  # added to a number, it leaves the nearest whole number in the low bits
_EXP_RANGE = 700.0  # within it, exp neither overflows nor nears the subnormal numbers
_ROW_BITS = 52 - _BITS
_LOG_START = 0x3FF0000000000000 - (151 << (_ROW_BITS - 1))  # 0.705, so placed that 1 is in the middle of a row
_EXACT = decimal.Context(prec=34)
_LN2 = _EXACT.ln(2)


class ElementaryEmitter(IREmitter):
    def operation(self, node: Op, operands: list[str]) -> str:
        bodies: dict[str, Callable[..., Pair]] = {"exp": self._exp, "log": self._log, "pow": self._pow}
        if node.name not in bodies or not host_has_fma():
            return super().operation(node, operands)
        if (name := f"elementary.{node.name}.{self.suffix}") not in self.declarations:
            with self._helper(name, len(operands)) as arguments:
                result, is_ordinary = bodies[node.name](*arguments)
                self.lines.append(f"br i1 {self._holds_throughout(is_ordinary)}, label %ordinary, label %special")
                self._label("ordinary")
                self.lines.append(f"ret {self.real} {result}")
                self._label("special")
                mended = self._apply("select", is_ordinary, result, self._call(node.name, arguments))
                self.lines.append(f"ret {self.real} {mended}")
        return self._call_helper(name, operands)

    def _exp(self, x: str) -> Pair:
        """Like the next two, it gives the result and whether that can be trusted."""
        return self._exponential(x), self._is_moderate(x)

    def _log(self, x: str) -> Pair:
        return self._do("+", *self._logarithm(x)), self._is_normal(x)

    def _pow(self, x: str, y: str) -> Pair:
        high, low = self._sum(*self._logarithm(x))
        power, error = self._product(y, high)
        result = self._exponential(power, self._fma(y, low, error))
        is_ordinary = self._do("and", self._is_normal(x), self._is_moderate(power))
        # An empty stock is too common a base to be left to the slow path.
        vanishes = self._do("and", self._on_bits("icmp eq", self._bits_of(x), 0), self._do(">", y, 0))
        return self._do("select", vanishes, 0, result), self._do("or", vanishes, is_ordinary)

    def _exponential(self, x: str, tail: str | None = None) -> str:
        """With x = k ln 2 / 128 + r, this is 2^(k / 128) exp(r)."""
        rounded = self._fma(x, _ROWS / math.log(2), _ROUNDER)
        k, k_bits = self._do("-", rounded, _ROUNDER), self._bits_of(rounded)
        high, low = _split(_LN2)
        r = self._fma(k, -low / _ROWS, self._fma(k, -high / _ROWS, x))
        r = r if tail is None else self._do("+", r, tail)
        power, correction = self._look_up("exp", _exp_table(), self._on_bits("and", k_bits, _ROWS - 1))
        exponent = self._on_bits("shl", self._on_bits("lshr", k_bits, _BITS), 52)
        scale = self._from_bits(self._assign(f"add {self.bits} {self._bits_of(power)}, {exponent}"))
        series = self._polynomial(r, [1 / math.factorial(n) for n in range(2, 6)])
        return self._fma(scale, self._fma(self._do("*", r, r), series, self._do("+", r, correction)), scale)

    def _logarithm(self, x: str) -> Pair:
        """With x = 2^k z and z = (1 + r) / c, this is k ln 2 - ln c + ln(1 + r), to about 68 bits."""
        shifted = self._on_bits("sub", bits := self._bits_of(x), _LOG_START)
        exponent = self._on_bits("ashr", shifted, 52)
        k = self._do("-", self._from_bits(self._on_bits("add", exponent, int(hexadecimal(_ROUNDER), 16))), _ROUNDER)
        z = self._from_bits(self._assign(f"sub {self.bits} {bits}, {self._on_bits('shl', exponent, 52)}"))
        row = self._on_bits("and", self._on_bits("lshr", shifted, _ROW_BITS), _ROWS - 1)
        c, table_high, table_low = self._look_up("log", _log_table(), row)
        r = self._fma(z, c, -1)  # exact, as c has few bits
        ln2_high, ln2_low = _split(_LN2, coarse=True)
        linear, linear_error = self._sum(self._fma(k, ln2_high, table_high), r)
        square, square_error = self._product(self._do("*", r, -0.5), r)
        high, high_error = self._sum(linear, square)
        errors = self._do("+", self._do("+", self._fma(k, ln2_low, table_low), square_error), linear_error)
        series = self._polynomial(r, [2 * (-1) ** n / n for n in range(3, 10)])  # the rest, over -r^3 / 2
        return high, self._fma(self._do("*", square, r), series, self._do("+", errors, high_error))

    def _is_normal(self, x: str) -> str:
        return self._do("and", self._do(">=", x, sys.float_info.min), self._do("<", x, math.inf))

    def _is_moderate(self, x: str) -> str:
        return self._do("<", self._intrinsic("fabs", x), _EXP_RANGE)

    def _sum(self, large: str, small: str) -> Pair:
        total = self._do("+", large, small)
        return total, self._do("+", self._do("-", large, total), small)

    def _product(self, a: str, b: str) -> Pair:
        product = self._do("*", a, b)
        return product, self._fma(a, b, self._do("negate", product))

    def _polynomial(self, x: str, coefficients: Sequence[Operand]) -> Operand:
        """By Estrin's scheme, whose steps can overlap."""
        if len(coefficients) == 1:
            return coefficients[0]
        pairs = [coefficients[n : n + 2] for n in range(0, len(coefficients), 2)]
        halved = [self._fma(pair[1], x, pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
        return self._polynomial(self._do("*", x, x), halved)

    def _look_up(self, name: str, columns: Sequence[Sequence[float]], row: str) -> list[str]:
        kind, values = f"[{_ROWS} x double]", []
        for number, column in enumerate(columns):
            table, cells = f"@table.{name}.{number}", ", ".join(f"double {hexadecimal(cell)}" for cell in column)
            self.declarations[table] = f"{table} = private constant {kind} [{cells}]"
            first = self._assign(f"bitcast {kind}* {table} to double*")
            values.append(self._fetch(self._assign(f"getelementptr double, double* {first}, {self.bits} {row}")))
        return values

    def _fetch(self, pointer: str) -> str:
        return self._assign(f"load double, double* {pointer}")

    def _holds_throughout(self, test: str) -> str:
        """One truth value, to branch on."""
        return test

    def _from_bits(self, bits: str) -> str:
        return self._assign(f"bitcast {self.bits} {bits} to {self.real}")

    def _do(self, operation: str, *operands: Operand) -> str:
        return self._apply(operation, *map(self._named, operands))

    def _fma(self, a: Operand, b: Operand, c: Operand) -> str:
        return self._intrinsic("fma", *map(self._named, (a, b, c)))

    def _named(self, operand: Operand) -> str:
        return operand if isinstance(operand, str) else self.constant(operand)


def _split(number: Decimal, *, coarse: bool = False) -> tuple[float, float]:
    """Two doubles that add up to it. Coarse high parts are multiples of 2^-42, so their sums are exact."""
    high = round(float(number) * 2**42) / 2**42 if coarse else float(number)
    return high, float(_EXACT.subtract(number, Decimal(high)))


@cache
def _exp_table() -> list[tuple[float, ...]]:
    """2^(row / 128), and what rounding took from it, as a fraction."""
    root = _EXACT.exp(_EXACT.divide(_LN2, _ROWS))
    parts = (_split(_EXACT.power(root, row)) for row in range(_ROWS))
    return list(zip(*((high, low / high) for high, low in parts), strict=True))


@cache
def _log_table() -> list[tuple[float, ...]]:
    """A short number c near the inverse of each row's z, and -ln c in two parts."""
    rows = []
    for row in range(_ROWS):
        (middle,) = struct.unpack("d", struct.pack("Q", _LOG_START + ((2 * row + 1) << (_ROW_BITS - 1))))
        grain = _ROWS if middle < 1 else 2 * _ROWS
        c = round(grain / middle) / grain
        rows.append((c, *_split(_EXACT.minus(_EXACT.ln(Decimal(c))), coarse=True)))
    return list(zip(*rows, strict=True))
