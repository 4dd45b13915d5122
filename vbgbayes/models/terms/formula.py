"""Formulas as text, and what they say. Nothing in one is ever evaluated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from vbgbayes.errors import InputError
from vbgbayes.fitting.options import keyword

Formulas = str | Iterable[str] | None

FUNCTIONS = ("log", "log10", "sqrt", "scale", "factor")
_EXAMPLE = "'linf + k ~ sex + (1|lake)'"
_COLUMN = r"(`[^`]+`|[\w.]+)"
_CALL = re.compile(rf"([\w.]+)\({_COLUMN}\)")
_POWER = re.compile(rf"I\({_COLUMN} *(?:\^|\*\*) *([234])\)")
_MOST_CHARACTERS, _MOST_CROSSED = 2000, 8


@dataclass(frozen=True)
class Variable:
    """A column, as it is, under one of `FUNCTIONS`, or to a power."""

    column: str
    function: str = ""
    power: int = 1

    def __str__(self) -> str:
        if self.power > 1:
            return f"I({self.column}^{self.power})"
        plain = self.function in ("", "factor")
        return self.column if plain else f"{self.function}({self.column})"


# The variables that are multiplied. The intercept has none.
Term = tuple[Variable, ...]


@dataclass(frozen=True)
class GroupTerm:
    """``(terms | columns)``, or with ``||`` if its effects are not ``correlated``."""

    terms: tuple[Term, ...]
    columns: tuple[str, ...]
    correlated: bool


@dataclass(frozen=True)
class Formula:
    """The terms that some parameters take."""

    text: str
    parameters: tuple[str, ...]
    terms: tuple[Term, ...]
    group_terms: tuple[GroupTerm, ...]

    @property
    def variables(self) -> list[Variable]:
        """The variables of all terms and slopes."""
        slopes = (term for each in self.group_terms for term in each.terms)
        return [variable for term in (*self.terms, *slopes) for variable in term]


def formula_texts(formulas: Formulas) -> tuple[str, ...]:
    """Accept no formula, one or several, and refuse any that cannot be read."""
    several = isinstance(formulas, Iterable) and not isinstance(formulas, str)
    texts = () if formulas is None else tuple(formulas) if several else (formulas,)
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"A formula is text, such as {_EXAMPLE}, not {text!r}.")
    return tuple(parse(str(text)).text for text in texts)


def formula_keyword(example: str) -> Any:
    """Declare a model's option ``formula``."""
    return keyword(
        None,
        f"terms on parameters, as in '{example}'; repeatable",
        lambda name, formulas: list(formula_texts(formulas)) or None,
        columns=named_columns,
        action="append",
        metavar="TEXT",
    )


def named_columns(formulas: Formulas) -> list[str]:
    names: list[str] = []
    for formula in map(parse, formula_texts(formulas)):
        names += [variable.column for variable in formula.variables]
        names += [column for each in formula.group_terms for column in each.columns]
    return list(dict.fromkeys(names))


@cache
def parse(text: str) -> Formula:
    """Read ``parameters ~ terms``."""
    text = text.strip()
    try:
        sides = _split(text, "~")
        if len(sides) != 2 or not all(sides) or len(text) > _MOST_CHARACTERS:
            raise ValueError(f"write parameters, then ~, then terms, as in {_EXAMPLE}")
        fixed, groups = ["1"], []
        for part in _split(sides[1], "+"):
            inside = _split(part[1:-1], "|") if re.fullmatch(r"\(.*\|.*\)", part) else []
            if len(inside) > 1:
                groups += _group_terms(inside)
            else:
                fixed.append(part)
        terms = _terms(" + ".join(fixed))
        if () not in terms:
            raise ValueError("leave out 0 or -1; the results give each level its own values")
    except ValueError as error:
        raise InputError(f"Cannot read the formula '{text}': {error}.") from None
    parameters = tuple(dict.fromkeys(_split(sides[0], "+")))
    return Formula(text, parameters, tuple(term for term in terms if term), tuple(groups))


def _split(text: str, sign: str) -> list[str]:
    """Split at a sign outside brackets and backticks."""
    parts, depth = [""], 0
    for token in re.findall(r"`[^`]*`|.", text, re.DOTALL):
        depth += (token == "(") - (token == ")")
        if depth < 0:
            break
        if token == sign and not depth:
            parts.append("")
        else:
            parts[-1] += token
    if depth:
        raise ValueError("its brackets do not match")
    return [part.strip() for part in parts]


def _group_terms(sides: list[str]) -> list[GroupTerm]:
    if any(sides[1:-1]) or len(sides) > 3 or not (sides[0] and sides[-1]):
        raise ValueError("a group effect reads (1|lake), (1 + temp|lake) or (1||lake)")
    terms, groupings = _terms(sides[0]), [term for term in _terms(sides[-1]) if term]
    if not (terms and groupings) or any(v != Variable(v.column) for t in groupings for v in t):
        raise ValueError("a group effect needs terms before the | and plain columns after it")
    return [GroupTerm(terms, tuple(v.column for v in each), len(sides) == 2) for each in groupings]


def _terms(text: str) -> tuple[Term, ...]:
    from formulaic.parser import DefaultFormulaParser

    bare = re.sub(r"`[^`]*`", "x", text)
    if "|" in bare:
        raise ValueError("put each group effect in brackets of its own, as in + (1|lake)")
    if bare.count("*") > _MOST_CROSSED or re.search(r"(\^|\*\*) *(\d\d|[5-9])", bare):
        raise ValueError("it crosses too many terms")
    # Inside a function the parser reads Python, in which a dot would end the name.
    text = re.sub(
        r"`[^`]*`|(?<=\()([^\W\d]\w*\.[\w.]*)(?![\w.(])",
        lambda m: f"`{m[1]}`" if m[1] else m[0],
        text,
    )
    try:
        parsed = DefaultFormulaParser().get_terms(text).root
    except Exception as error:  # Odd text makes the parser fail in many ways.
        raise ValueError(
            "join columns with +, : or *, and put a name with spaces in `backticks`"
        ) from error
    terms = [
        tuple(
            Variable(each.expr) if each.eval_method.value == "lookup" else _called(each.expr)
            for each in term.factors
            if each.expr != "1" or each.eval_method.value != "literal"
        )
        for term in parsed
    ]
    return tuple(sorted(terms, key=len))


def _called(text: str) -> Variable:
    if match := _POWER.fullmatch(text):
        return Variable(match[1].strip("`"), power=int(match[2]))
    if match := _CALL.fullmatch(text):
        function = "factor" if match[1] in ("C", "as.factor") else match[1]
        if function in FUNCTIONS:
            return Variable(match[2].strip("`"), function)
    allowed = ", ".join(f"{name}(x)" for name in FUNCTIONS)
    raise ValueError(f"{text} is not a column, nor one of {allowed} and I(x^2)")
