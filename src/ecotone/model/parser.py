"""Turn the text of an expression into nodes. The grammar is arithmetic alone, so no text is ever run."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import printable, quoted, suggestion
from ecotone.model.expressions import TIME, Node, apply, number, symbol, walk
from ecotone.model.functions import COMPARISONS, FUNCTIONS, OPERATORS

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      |(?P<name>[^\W\d]\w*)
      |(?P<text>"[^"]*"|'[^']*')
      |(?P<sign>\*\*|[<>=!]=|\S))""",
    re.VERBOSE,
)
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5\u00f7", "--***/")
_NOT, _UNARY = 3, 7
_HINTS = {
    "=": "Compare with ==.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not'.",
    "[": "Group with round brackets.",
    "{": "Group with round brackets.",
    ",": "Write decimals with a point.",
    ")": "It closes no bracket.",
}

_PAST = "A bare state is its present value, and N(t - 1) an earlier one."
# Habits from other notations: what the text looks like from an unknown name on, and what to write here.
_HABITS = (
    (r"e\b", "Write exp(x) for e^x, or declare e."),
    (r"\w+[²³]", "Write a power with ^."),
    (r"(np|numpy|math|Math)\.", "Write the function's name alone."),
    (r"[Tt]ime\b", "Time is t."),
    (r"\w+_t\b", _PAST),
    (r"d\w+\s*/\s*dt\s*=", "Write the right-hand side alone."),
    (r"(rnorm|runif|rand|randn|random|normal)\s*\(", "Random terms go under [noise]."),
    (r"(?i:heaviside|step|H)\s*\(", "A condition such as (N > 1) is 1 or 0."),
)


def canonical(name: str) -> str:
    """Give one spelling to names that look the same, such as the micro sign and the letter mu."""
    return unicodedata.normalize("NFC", name).replace("\u00b5", "\u03bc")


@dataclass(frozen=True)
class Scope:
    """What an expression may name."""

    names: Collection[str]
    # For each parameter with choices: from the text of a choice to its number.
    choices: Mapping[str, Callable[[str], float]] = field(default_factory=dict)
    # Names that exist but cannot be used here, each with the reason.
    barred: Mapping[str, str] = field(default_factory=dict)
    # Names that have a past, as in N(t - tau).
    changing: Collection[str] = ()
    typed: bool = False  # whether there are guilds, and so sum(...) and N[j]


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


def parse(text: str, scope: Scope, where: str) -> Node:
    """Parse one expression. Errors start with `where` and give the place in the text."""
    limits.EXPRESSION_LENGTH.check(len(text), where, "Name its parts under [define].")
    return _Parser(canonical(text).translate(_TYPESET), scope, where).whole()


class _Parser:
    def __init__(self, text: str, scope: Scope, where: str) -> None:
        self.text, self.scope, self.where = text, scope, where
        self.tokens = [
            _Token(kind := str(match.lastgroup), match[kind], match.start(kind))
            for match in _TOKEN.finditer(text.rstrip())
        ]
        self.tokens.append(_Token("end", "", len(text.rstrip())))
        self.at = self.depth = 0
        self.sums: list[dict[str, _Token]] = [{}]  # for the whole and each open sum: the indices used directly in it

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self) -> _Token:
        token = self.next
        self.at += token.kind != "end"
        return token

    def skip(self, *texts: str) -> bool:
        return self.next.text in texts and bool(self.take())

    def fail(self, token: _Token, cause: str) -> NoReturn:
        start = max(0, token.place - 40)
        excerpt = printable(self.text[start : token.place + 30])
        pointer = " " * (token.place - start) + "^"
        raise InputError(f"{self.where}, character {token.place + 1}: {cause}\n    {excerpt}\n    {pointer}")

    def unexpected(self) -> NoReturn:
        token = self.next
        if token.kind == "end":
            self.fail(token, "the expression ends too soon." if self.text.strip() else "the expression is empty.")
        if token.kind == "text":
            self.fail(token, "text can only be compared with a parameter that has choices.")
        if token.kind != "sign" or token.text == "(":
            self.fail(token, f"an operator is missing before {quoted(token.text)}. Multiply with *.")
        hint = _PAST if re.match(r"\[\s*t\b", self.text[token.place :]) else _HINTS.get(token.text, "")
        self.fail(token, f"{quoted(token.text)} is not allowed here. {hint}".strip())

    def unknown(self, token: _Token, what: str, known: Collection[str]) -> NoReturn:
        habit = next((advice for form, advice in _HABITS if re.match(form, self.text[token.place :])), "")
        self.fail(token, f"unknown {what} {quoted(token.text)}. {habit or suggestion(token.text, known)}")

    def whole(self) -> Node:
        node = self.conditional()
        if self.next.kind != "end":
            self.unexpected()
        for token in self.sums[0].values():
            self.fail(token, f"the index {token.text} must stand inside sum(...).")
        return node

    def conditional(self) -> Node:
        node = self.binary(0)
        if not self.skip("if"):
            return node
        test = self.binary(0)
        if not self.skip("else"):
            self.fail(self.next, "'if' needs an 'else'.")
        return apply("where", test, node, self.nested(self.conditional))

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        limits.EXPRESSION_DEPTH.check(self.depth, self.where, "Name its parts under [define].")
        node = rule()
        self.depth -= 1
        return node

    def binary(self, weakest: int) -> Node:
        left, compared = self.unary(), None
        while self.next.text in OPERATORS and OPERATORS[self.next.text][0] >= weakest:
            sign = self.take().text
            strength, build = OPERATORS[sign]
            right = self.nested(lambda strength=strength: self.binary(strength + 1))  # type: ignore[misc]
            if sign in COMPARISONS and compared is not None:  # a < b < c
                left = apply("and", left, build(compared, right))
            else:
                left = build(left, right)
            compared = right if sign in COMPARISONS else None
        return left

    def unary(self) -> Node:
        if self.skip("-"):
            return apply("neg", self.nested(lambda: self.binary(_UNARY)))
        if self.skip("+"):
            return self.nested(lambda: self.binary(_UNARY))
        if "not" not in self.scope.names and self.skip("not"):
            return apply("not", self.nested(lambda: self.binary(_NOT)))
        base = self.atom()
        return apply("pow", base, self.nested(self.unary)) if self.skip("^", "**") else base

    def atom(self) -> Node:
        token = self.next
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.fail(token, f"the number {quoted(token.text)} is too large.")
            return number(float(self.take().text))
        if token.kind == "name":
            self.take()
            if self.next.text == "[" and self.scope.typed:
                return self.of_type(token)
            return self.call(token) if self.next.text == "(" else self.name(token)
        if not self.skip("("):
            self.unexpected()
        node = self.nested(self.conditional)
        self.close(token)
        return node

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            self.fail(opening, "this bracket is never closed.")
        if not self.skip(")"):
            self.unexpected()

    def name(self, token: _Token) -> Node:
        name = token.text
        if name in self.scope.barred:
            self.fail(token, f"{quoted(name)} cannot be used here: {self.scope.barred[name]}.")
        if name in self.scope.choices:
            return self.choice(token)
        if name in self.scope.names:
            return symbol(name)
        if name in FUNCTIONS:
            self.fail(token, f"{quoted(name)} is a function: write {name}(...).")
        if name not in ("pi", "π"):
            self.unknown(token, "name", self.scope.names)
        return number(math.pi)

    def choice(self, token: _Token) -> Node:
        sign, text = self.take(), self.take()
        if sign.text not in ("==", "!=") or text.kind != "text":
            self.fail(token, f"{quoted(token.text)} has choices: compare it with one, as in {token.text} == '...'.")
        try:
            code = self.scope.choices[token.text](text.text[1:-1])
        except InputError as error:
            self.fail(text, str(error))
        return COMPARISONS[sign.text](symbol(token.text), number(code))

    def of_type(self, token: _Token) -> Node:
        node, _, index = self.name(token), self.take(), self.take()
        if index.kind != "name" or not self.skip("]"):
            self.fail(index, f"write one index for a type, as in {token.text}[j].")
        self.sums[-1].setdefault(index.text, index)
        node = apply(f"of {index.text}", node)
        return self.delay(token, node) if self.next.text == "(" else node

    def total(self) -> Node:
        """Parse a sum. It runs over its indices that no sum around it has, or over all if there are no others."""
        outer = self.outer_indices()
        opening = self.take()
        self.sums.append({})
        body = self.nested(self.conditional)
        self.close(opening)
        used = self.sums.pop()
        own = [index for index in used if index not in outer] or list(used)
        self.sums[-1] |= {index: token for index, token in used.items() if index not in own}
        return apply(" ".join(["sum", *own]), body)

    def outer_indices(self) -> set[str]:
        """Return the indices of the open sums, those that are still to come in them included."""
        found = {index for level in self.sums[1:] for index in level}
        depth, inner = 0, []  # `inner` has the depths at which nested sums opened
        for token, after in zip(self.tokens[self.at - 1 : -1], self.tokens[self.at :], strict=True):
            inner += [depth] * (token.text == "sum" and after.text == "(")
            depth += (token.text == "(") - (token.text == ")")
            inner = [each for each in inner if each < depth or token.text != ")"]
            if token.text == "[" and not inner and len(self.sums) > 1:
                found.add(after.text)
        return found

    def delay(self, token: _Token, value: Node | None = None) -> Node:
        name = token.text
        when = self.atom() if name in self.scope.changing else None
        if when is None or TIME not in walk([when]):
            past = f", and for a delay {name}(t - tau)" * (when is not None)
            self.fail(token, f"{quoted(name)} is not a function. To multiply, write {name}*(...){past}.")
        return apply("at", value or symbol(name), when)

    def call(self, token: _Token) -> Node:
        name = token.text
        if name == "sum" and self.scope.typed:
            return self.total()
        if name == "sum" and name not in self.scope.names:
            self.fail(token, "sum(...) runs over the types of a guild, so it needs an [[evolving]] table.")
        if name not in FUNCTIONS:
            if name in self.scope.names:
                return self.delay(token)
            self.unknown(token, "function", FUNCTIONS)
        opening = self.take()
        args = [self.nested(self.conditional)]
        while self.skip(","):
            args.append(self.nested(self.conditional))
        self.close(opening)
        count, build = FUNCTIONS[name]
        if len(args) != (count or max(2, len(args))):
            wanted = {None: "two or more arguments", 1: "one argument"}.get(count, f"{count} arguments")
            self.fail(token, f"{name} takes {wanted}, not {len(args)}.")
        return build(*args)
