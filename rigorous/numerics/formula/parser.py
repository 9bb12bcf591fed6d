"""Parse a formula into a syntax tree. Nothing is evaluated as Python or simplified."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from rigorous.core.errors import InputError
from rigorous.numerics.formula import tree
from rigorous.numerics.formula.tokens import (
    Token,
    make_syntax_error,
    normalise_formula,
    tokenise_formula,
)
from rigorous.numerics.formula.tree import (
    MAX_DEPTH,
    MAX_LENGTH,
    Node,
    convert_to_value,
    is_condition,
    make_binary,
    make_call,
)
from rigorous.numerics.formula.vocabulary import (
    ALIASES,
    DERIVED,
    PREFIXES,
    PRIMITIVES,
    VARIADIC_FUNCTIONS,
)

PLACEHOLDERS = ("a", "b")
_COMPARISONS = ("<", "<=", ">", ">=")
_CLIP_KEYWORDS = ("min", "max", "a_min", "a_max")
_MAX_COMPARISONS = 20
_FUNCTION_NAMES = frozenset((*PRIMITIVES, *DERIVED, *ALIASES, "where", "clip")) - {"e"}
_MAX_EXPANDED_LENGTH = 10 * MAX_LENGTH
"""The limit on the total length of a formula's expanded calls, in which nested calls recur."""


class InlineFunction(NamedTuple):
    """A declared function. `placeholders` stand for its arguments in `body`, and are not valid
    names, so a substitution cannot capture a name."""

    placeholders: tuple[str, ...]
    body: Node


type InlineFunctions = Mapping[str, InlineFunction]


def parse_formula(
    text: str, names: Collection[str], functions: InlineFunctions | None = None
) -> Node:
    """Return the syntax tree of `text` in `names`, with `functions` expanded. Raises InputError."""
    return _Parser(normalise_formula(text), names, functions or {}).parse_formula()


def parse_function_body(
    text: str, arguments: Sequence[str], names: Collection[str], functions: InlineFunctions
) -> InlineFunction:
    """Parse `text` as `parse_formula` does. Its `arguments` shadow `names` and `functions`."""
    parser = _Parser(normalise_formula(text), [*names, *arguments], functions)
    parser.placeholders = {name: f"#{index}" for index, name in enumerate(arguments)}
    body = parser.parse_formula()
    tree.format_tree(body)  # This enforces the length limit, since the tree may share subtrees.
    return InlineFunction(tuple(parser.placeholders.values()), body)


def convert_to_certificate_grammar(
    text: str, names: Collection[str], functions: InlineFunctions | None = None
) -> str:
    """Convert `text`, in `names` and `functions`, to the certificate's grammar if it differs."""
    parser = _Parser(normalise_formula(text), names, functions or {})
    node = parser.parse_formula()
    if parser.text == text.strip(" \t\r\n") and not parser.needs_rewrite:
        return text
    return tree.format_tree(node)


@cache
def parse_template(formula: str) -> tuple[Node, tuple[str, ...]]:
    """Return the syntax tree of the built-in `formula`, and the placeholders that it uses."""
    node = parse_formula(formula, PLACEHOLDERS)
    return node, tuple(sorted(tree.collect_names(node).intersection(PLACEHOLDERS)))


class _Parser:
    """A recursive-descent parser, with one method for each precedence level.

    `needs_rewrite` is set by any syntax outside the certificate's grammar.
    """

    def __init__(self, text: str, names: Collection[str], functions: InlineFunctions) -> None:
        self.text, self.names, self.functions = text, names, functions
        self.placeholders: dict[str, str] = {}
        """The placeholder of each argument, if `text` is the body of a function."""
        self.expanded_length = 0
        self.tokens = tokenise_formula(text)
        self.index = self.depth = 0
        self.comparison_count = 0
        """The number of comparisons that are not the first argument of a `where`."""
        self.needs_rewrite = any(
            token.text != text[token.start : token.end] for token in self.tokens
        )

    def parse_formula(self) -> Node:
        node = convert_to_value(self.parse_expression())
        if self.current_token.kind != "end":
            raise self.make_unexpected_token_error("an operator")
        self.needs_rewrite |= self.comparison_count > 0
        return node

    @property
    def current_token(self) -> Token:
        return self.tokens[self.index]

    def make_error(self, reason: str, token: Token | None = None) -> InputError:
        return make_syntax_error(self.text, (token or self.current_token).start, reason)

    def accept_token(self, *texts: str) -> str | None:
        if self.current_token.text not in texts:
            return None
        self.index += 1
        return self.tokens[self.index - 1].text

    def accept_extension_token(self, *texts: str) -> str | None:
        """Consume one of `texts`, which are tokens outside the certificate's grammar."""
        taken = self.accept_token(*texts)
        self.needs_rewrite |= taken is not None
        return taken

    def expect_token(self, text: str) -> None:
        if not self.accept_token(text):
            raise self.make_unexpected_token_error(repr(text))

    def make_unexpected_token_error(self, expected: str) -> InputError:
        kind, text = self.current_token.kind, self.current_token.text[:40]
        if kind == "end":
            return self.make_error(f"expected {expected} before the end")
        if text in ("==", "!="):
            return self.make_error(f"a condition cannot use {text}; compare with <, <=, > or >=")
        if text in (".", "="):
            return self.make_error(f"unexpected {text!r}")
        factor = expected != "'('" and (kind != "sign" or text == "(")
        hint = " (write 2*x, not 2x)" if factor else ""
        return self.make_error(f"expected {expected} before {text!r}{hint}")

    def attach_span(self, node: Node, first: Token) -> Node:
        return replace(node, span=(first.start, self.tokens[self.index - 1].end))

    def increase_depth(self) -> None:
        if self.depth > MAX_DEPTH:
            raise self.make_error(f"nested deeper than the limit of {MAX_DEPTH}")
        self.depth += 1

    def parse_expression(self) -> Node:
        """Parse a condition, a sum, or a conditional written `c ? p : q` or `p if c else q`."""
        node = self.parse_disjunction(self.parse_comparison(self.parse_sum()))
        word = self.accept_extension_token("?", "if")
        if word is None:
            return node
        self.increase_depth()
        if word == "?":
            condition, if_true = node, self.parse_expression()
            self.expect_token(":")
        else:
            if_true, condition = (
                node,
                self.parse_disjunction(self.parse_comparison(self.parse_sum())),
            )
            self.expect_token("else")
        node = self.build_conditional(condition, if_true, self.parse_expression())
        self.depth -= 1
        return node

    def build_conditional(self, condition: Node, if_true: Node, if_false: Node) -> Node:
        self.check_conditions(condition)
        return tree.make_conditional(
            condition, convert_to_value(if_true), convert_to_value(if_false)
        )

    def check_conditions(self, *nodes: Node) -> None:
        if not all(map(is_condition, nodes)):
            raise self.make_error(
                "a condition must be a comparison, as in where(x < 0.5, 2*x, 2 - 2*x)"
            )
        count = sum(part.kind == "compare" for node in nodes for part in tree.walk_tree(node))
        if count > _MAX_COMPARISONS:
            raise self.make_error(f"a condition has more than {_MAX_COMPARISONS} comparisons")

    def parse_disjunction(self, first: Node) -> Node:
        """Parse the disjunction of conjunctions that starts with `first`."""
        alternatives = [[first]]
        while word := self.accept_extension_token("&", "and", "|", "||", "or"):
            if word in ("|", "||", "or"):
                alternatives.append([])
            alternatives[-1].append(self.parse_comparison(self.parse_sum()))
        if alternatives == [[first]]:
            return first
        self.check_conditions(*(test for tests in alternatives for test in tests))
        return Node("or", (), tuple(Node("and", (), tuple(tests)) for tests in alternatives))

    def parse_comparison(self, left: Node) -> Node:
        """Parse what follows the sum `left`: `mod m`, and comparisons such as 0 < x < 1."""
        if self.current_token.text == "(" and self.tokens[self.index + 1].text == "mod":
            self.accept_extension_token("(")
            self.accept_token("mod")
            left = make_call("mod", convert_to_value(left), convert_to_value(self.parse_sum()))
            self.expect_token(")")
        elif self.accept_extension_token("mod"):
            left = make_call("mod", convert_to_value(left), convert_to_value(self.parse_product()))
        tests = []
        while operator := self.accept_token(*_COMPARISONS):
            right = convert_to_value(self.parse_sum())
            tests.append(make_binary(operator, convert_to_value(left), right))
            left = right
        self.comparison_count += len(tests)
        if len(tests) < 2:
            return tests[0] if tests else left
        self.check_conditions(*tests)
        return Node("and", (), tuple(tests))

    def parse_sum(self) -> Node:
        first, operators, terms = self.current_token, [], [self.parse_product()]
        while operator := self.accept_token("+", "-"):
            operators.append(operator)
            terms.append(self.parse_product())
        if not operators:
            return terms[0]
        return self.attach_span(
            Node("sum", tuple(operators), tuple(map(convert_to_value, terms))), first
        )

    def parse_product(self) -> Node:
        first, node, depth = self.current_token, self.parse_unary(), self.depth
        while operator := self.accept_token("*", "/") or self.accept_extension_token("%", "//"):
            left, right = convert_to_value(node), convert_to_value(self.parse_unary())
            if operator in ("*", "/"):
                node = self.attach_span(make_binary(operator, left, right), first)
                continue
            if operator == "%" and right.kind != "group" and self.current_token.text in ("*", "/"):
                raise self.make_error("x % 2*pi could be x % (2*pi) or (x % 2)*pi; add brackets")
            self.increase_depth()
            if operator == "%":
                node = make_call("mod", left, right)
            else:
                node = make_call(
                    "floor", left if right.tokens == ("1",) else make_binary("/", left, right)
                )
        self.depth = depth
        return node

    def parse_unary(self) -> Node:
        self.increase_depth()
        first = self.current_token
        if sign := self.accept_token("+", "-"):
            node = Node("signed", (sign,), (convert_to_value(self.parse_unary()),))
        elif first.text not in self.names and self.accept_extension_token("~", "not"):
            negated = (
                self.parse_unary() if first.text == "~" else self.parse_comparison(self.parse_sum())
            )
            self.check_conditions(negated)
            node = Node("not", (), (negated,))
        else:
            node = self.parse_atom()
            if self.accept_token("^", "**"):
                node = make_binary(
                    "^", convert_to_value(node), convert_to_value(self.parse_unary())
                )
        self.depth -= 1
        return self.attach_span(node, first)

    def parse_atom(self) -> Node:
        first = self.current_token
        if first.kind == "end":
            raise self.make_error("unexpected end of the formula")
        self.index += 1
        if first.kind == "number":
            return self.attach_span(tree.make_number(first.text), first)
        if first.text in self.names:
            name = self.placeholders.get(first.text, first.text)
            return self.attach_span(tree.make_name(name), first)
        if first.text in self.functions:
            return self.attach_span(self.expand_call(first), first)
        if first.kind == "word":
            return self.attach_span(self.parse_builtin(first), first)
        if first.text == "(":
            node = Node("group", (), (self.parse_expression(),))
            self.expect_token(")")
            return self.attach_span(node, first)
        self.needs_rewrite = True
        if first.text == "|":
            node = make_call("abs", convert_to_value(self.parse_sum()))
            self.expect_token("|")
            return node
        if first.text == "√":
            self.increase_depth()
            node = make_call("sqrt", convert_to_value(self.parse_atom()))
            self.depth -= 1
            if self.current_token.text in ("^", "**"):
                raise self.make_error("√x^2 could be sqrt(x)^2 or sqrt(x^2); write one of those")
            return node
        raise self.make_error(f"unexpected {first.text!r}", first)

    def parse_arguments(self) -> list[Node]:
        self.expect_token("(")
        arguments = [self.parse_expression()]
        while self.accept_token(","):
            arguments.append(self.parse_expression())
        self.expect_token(")")
        return arguments

    def expand_call(self, first: Token) -> Node:
        """Parse the arguments of the declared function `first`, and substitute them in its body."""
        placeholders, body = self.functions[first.text]
        arguments = self.parse_arguments() if self.current_token.text == "(" else []
        if len(arguments) != len(placeholders):
            expected = f"{len(placeholders)} argument{'s' * (len(placeholders) != 1)}"
            raise self.make_error(f"{first.text} takes {expected}, not {len(arguments)}", first)
        self.needs_rewrite = True
        values = map(convert_to_value, arguments)
        node = tree.substitute_names(body, dict(zip(placeholders, values, strict=True)))
        try:
            self.expanded_length += len(tree.format_tree(node))
        except InputError:
            self.expanded_length += _MAX_EXPANDED_LENGTH
        if self.expanded_length >= _MAX_EXPANDED_LENGTH:
            reason = f"expanding {first.text} exceeds the limit of {MAX_LENGTH} characters"
            raise self.make_error(reason, first)
        return node

    def fold_case(self, word: str) -> str:
        """Return the lower-case spelling of `word`, if it is PI or calls a built-in function."""
        lower_case = word.lower()
        is_call = self.current_token.text == "(" and lower_case in _FUNCTION_NAMES
        if word in _FUNCTION_NAMES or lower_case in self.functions or not (is_call or word == "PI"):
            return word
        self.needs_rewrite = True
        return lower_case

    def parse_builtin(self, first: Token) -> Node:
        """Parse a built-in constant, or a function call."""
        word = self.fold_case(self.parse_identifier(first))
        if word == "pi":
            return tree.make_name("pi")
        if word == "e":
            return self.parse_euler_constant()
        if word == "clip":
            return self.parse_clip(first)
        if word not in _FUNCTION_NAMES:
            raise self.make_error(self.describe_unknown_name(word), first)
        arguments = [] if word == "math.tau" else self.parse_arguments()
        if word == "Heaviside" and len(arguments) == 1:
            arguments.append(parse_formula("1/2", ()))  # SymPy's default for the value at 0.
        self.check_argument_count(word, len(arguments), first)
        if word == "where":
            self.needs_rewrite |= arguments[0].kind != "compare" or any(
                map(is_condition, arguments[1:])
            )
            self.comparison_count -= arguments[0].kind == "compare"
            return self.build_conditional(*arguments)
        values = list(map(convert_to_value, arguments))
        if word not in ALIASES:
            return make_call(word, *values)
        self.needs_rewrite = True
        body, placeholders = parse_template(ALIASES[word])
        return tree.substitute_names(body, dict(zip(placeholders, values, strict=True)))

    def parse_clip(self, first: Token) -> Node:
        """Parse the arguments of clip. Each bound may be positional, a keyword, None or absent."""
        self.needs_rewrite = True
        self.expect_token("(")
        node = convert_to_value(self.parse_expression())
        bounds: dict[str, Node | None] = {}
        while self.accept_token(","):
            keyword = "max" if bounds else "min"
            if (
                self.current_token.text in _CLIP_KEYWORDS
                and self.tokens[self.index + 1].text == "="
            ):
                keyword = self.current_token.text.removeprefix("a_")
                self.index += 2
            if keyword in bounds:
                raise self.make_error(f"clip has two values for {keyword}", first)
            is_absent = "None" not in self.names and self.accept_token("None")
            bounds[keyword] = None if is_absent else convert_to_value(self.parse_expression())
        self.expect_token(")")
        if not bounds:
            raise self.make_error(
                "clip needs a bound, as in clip(x, 0, 1) or clip(x, max=1)", first
            )
        for keyword, function in (("min", "max"), ("max", "min")):
            if bound := bounds.get(keyword):
                node = make_call(function, node, bound)
        return node

    def parse_identifier(self, first: Token) -> str:
        """Return the identifier that starts at `first`, without a module prefix such as `np.`."""
        if first.text not in PREFIXES or not self.accept_extension_token("."):
            return first.text
        word = self.current_token
        if word.kind != "word":
            raise self.make_unexpected_token_error("a function")
        self.index += 1
        qualified = f"{PREFIXES[first.text]}.{word.text}"
        if qualified in ALIASES:
            return qualified
        return {"PI": "pi", "E": "e"}.get(word.text, word.text)

    def parse_euler_constant(self) -> Node:
        """Parse the constant e. A power of it becomes a call of exp."""
        if self.accept_extension_token("^", "**"):
            return make_call("exp", convert_to_value(self.parse_unary()))
        return make_call("exp", tree.make_number("1")) if "e" in self.names else tree.make_name("e")

    def check_argument_count(self, function: str, count: int, token: Token) -> None:
        if function in VARIADIC_FUNCTIONS:
            if count < 2:
                raise self.make_error(f"{function} takes two or more arguments", token)
            return
        if function in PRIMITIVES or function == "where":
            expected_count = 3 if function == "where" else 1
        else:
            expected_count = len(parse_template(DERIVED.get(function) or ALIASES[function])[1])
        if count != expected_count:
            words = ("no arguments", "one argument", "two arguments", "three arguments")[
                expected_count
            ]
            raise self.make_error(f"{function} takes {words}", token)

    def describe_unknown_name(self, word: str) -> str:
        """Describe the unknown `word`. A suggested close match could be another map."""
        shown = repr(word[:40]) if word.isascii() else f"{word[:40]!r} ({word[:40]!a})"
        if self.current_token.text == "(":
            functions = sorted({*PRIMITIVES, *DERIVED, "where"} - {"e"} | self.functions.keys())
            return f"unknown function {shown}; the functions are {', '.join(functions)}"
        declared = ", ".join(list(self.names)[:30]) or "none"
        return (
            f"unknown name {shown}; declare it under parameters or definitions. "
            f"The names declared are: {declared}"
        )
