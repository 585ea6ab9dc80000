"""Wilkinson model formulas, read by a closed grammar. No part of one is ever run as code.

formula    = "y" "~" terms
terms      = ["-"] crossed {("+" | "-") crossed}      0 and 1 drop and add the intercept
crossed    = joined {"*" joined}
joined     = part {":" part}
part       = variable | "(" terms ")" ["^" integer]
variable   = name | "factor(" name ")" | function "(" arithmetic ")"
arithmetic = numbers and variables with + - * / ^ and parentheses
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from peakbridge.errors import ParameterError

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"I": np.positive, "log": np.log, "log2": np.log2, "log10": np.log10},
    **{"sqrt": np.sqrt, "exp": np.exp, "negate": np.negative},
}
_FUNCTIONS = ("I", "log", "log2", "log10", "sqrt", "exp")
_TOKEN = re.compile(r"[0-9]+\.?[0-9]*(?:e[+-]?[0-9]+)?|[^\W\d][\w.]*|\S")
# These bound the parser's depth and the size of a design.
_MOST_TOKENS = 120
_MOST_TERMS = 64

Expression = float | str | tuple[Any, ...]
"""A number, a column's name, or the name of an operation followed by its operands."""


@dataclass(frozen=True)
class Variable:
    label: str
    """As R would print it."""
    expression: Expression
    as_factor: bool = False


Term = frozenset[Variable]


@dataclass(frozen=True)
class ModelFormula:
    intercept: bool
    terms: tuple[tuple[Variable, ...], ...]
    """Main effects first, then interactions by degree, as R orders them."""

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))


def parse_formula(text: str) -> ModelFormula:
    """Read a formula such as `y ~ batch * order + I(order^2)`."""
    return _Parser(text).formula()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.findall(text)
        self._position = 0
        self._intercept = True
        self._variables: list[Variable] = []

    def formula(self) -> ModelFormula:
        if len(self._tokens) > _MOST_TOKENS:
            self._refuse(f"it has more than {_MOST_TOKENS} parts")
        if not (self._accept("y") and self._accept("~")):
            self._refuse("it must start with `y ~`")
        terms = self._terms()
        if self._peek():
            self._refuse(f"{self._place()} is out of place")
        if not terms and not self._intercept:
            self._refuse("it leaves nothing to fit")
        ordered = (tuple(sorted(t, key=self._variables.index)) for t in sorted(terms, key=len))
        return ModelFormula(self._intercept, tuple(ordered))

    def _terms(self) -> list[Term]:
        terms: list[Term] = []
        sign = self._accept("-") or "+"
        while sign:
            if number := self._accept("0", "1"):
                self._intercept = (number == "1") == (sign == "+")
            elif sign == "+":
                terms = self._distinct(terms + self._crossed())
            else:
                dropped = self._crossed()
                terms = [term for term in terms if term not in dropped]
            sign = self._accept("+", "-")
        return terms

    def _crossed(self) -> list[Term]:
        terms = self._joined()
        while self._accept("*"):
            others = self._joined()
            terms = self._distinct(terms + others + self._interactions(terms, others))
        return terms

    def _joined(self) -> list[Term]:
        terms = self._part()
        while self._accept(":"):
            terms = self._interactions(terms, self._part())
        return terms

    def _part(self) -> list[Term]:
        if not self._accept("("):
            self._variables.append(self._variable())
            return [frozenset(self._variables[-1:])]
        terms = base = self._terms()
        self._expect(")")
        if self._accept("^"):
            for _ in range(int(self._expect(*"123456")) - 1):
                terms = self._interactions(base, terms)
        return terms

    def _variable(self) -> Variable:
        start = self._position
        if self._tokens[start : start + 2] == ["factor", "("]:
            self._position += 2
            name = self._name()
            self._expect(")")
            return Variable(f"factor({name})", name, as_factor=True)
        expression = self._name_or_call()
        tokens = self._tokens[start : self._position]
        label = "".join(
            f" {token} " if token in "+-*" and before not in "(+-*/^" else token
            for before, token in zip(["(", *tokens], tokens, strict=False)
        )
        return Variable(label, expression)

    def _name_or_call(self) -> Expression:
        name = self._name()
        if not self._accept("("):
            return name
        if name not in _FUNCTIONS:
            self._refuse(f"{name[:40]!r} is not one of factor, {', '.join(_FUNCTIONS)}")
        argument = self._sum()
        self._expect(")")
        return (name, argument)

    def _sum(self) -> Expression:
        total = self._product()
        while operator := self._accept("+", "-"):
            total = (operator, total, self._product())
        return total

    def _product(self) -> Expression:
        product = self._power()
        while operator := self._accept("*", "/"):
            product = (operator, product, self._power())
        return product

    def _power(self) -> Expression:
        if self._accept("-"):
            return ("negate", self._power())
        base = self._operand()
        return ("^", base, self._power()) if self._accept("^") else base

    def _operand(self) -> Expression:
        if self._accept("("):
            inner = self._sum()
            self._expect(")")
            return inner
        if re.match("[0-9]", self._peek()):
            return float(self._expect(self._peek()))
        return self._name_or_call()

    def _name(self) -> str:
        if not self._peek().replace(".", "_").isidentifier() or self._peek() == ".":
            self._refuse(f"a column's name should stand at {self._place()}")
        return self._expect(self._peek())

    def _interactions(self, left: list[Term], right: list[Term]) -> list[Term]:
        return self._distinct([one | other for one in left for other in right])

    def _distinct(self, terms: list[Term]) -> list[Term]:
        distinct = list(dict.fromkeys(terms))
        if len(distinct) > _MOST_TERMS:
            self._refuse(f"it has more than {_MOST_TERMS} terms")
        return distinct

    def _peek(self) -> str:
        return self._tokens[self._position] if self._position < len(self._tokens) else ""

    def _accept(self, *wanted: str) -> str:
        token = self._peek()
        if token not in wanted:
            return ""
        self._position += 1
        return token

    def _expect(self, *wanted: str) -> str:
        if self._peek() not in wanted:
            self._refuse(f"{' or '.join(wanted)} should stand at {self._place()}")
        return self._accept(*wanted)

    def _place(self) -> str:
        return repr(self._peek()[:40]) if self._peek() else "the end"

    def _refuse(self, cause: str) -> NoReturn:
        raise ParameterError(
            f"The formula {self._text[:80]!r} cannot be read: {cause}. "
            "Write it like `y ~ order + I(order^2)`.",
            code="invalid_model_formula",
        )
