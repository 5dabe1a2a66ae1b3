"""Expressions that can be written for saltus, differentiated, evaluated on a trajectory, and listed for a stepper."""

import numpy as np

OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "min": np.minimum}
OPERATIONS |= {"sin": np.sin, "cos": np.cos, "hypot": np.hypot}
# The ends of a slack rope can meet in a corner, where their distance has no slope.
LEAST_LENGTH = 1e-30


class Term:
    """A name, or an operation on terms and plain numbers."""

    def __init__(self, head, *parts):
        self.head, self.parts = head, parts
        if head in "+-*/":
            self.text = f"({parts[0]} {head} {parts[1]})"
        else:
            self.text = f"{head}({', '.join(map(str, parts))})" if parts else head

    def __str__(self):
        return self.text

    def __add__(self, other):
        return self if other == 0 else Term("+", self, other)

    def __sub__(self, other):
        return self if other == 0 else Term("-", self, other)

    def __rsub__(self, other):
        return Term("-", other, self)

    def __neg__(self):
        return 0 - self

    def __mul__(self, other):
        return 0 if other == 0 else self if other == 1 else Term("*", other, self)

    def __truediv__(self, other):
        return Term("/", self, other)

    def __rtruediv__(self, other):
        return 0 if other == 0 else Term("/", other, self)

    __radd__ = __add__
    __rmul__ = __mul__


TIME = Term("t")


def function(name):
    def call(*parts):
        return Term(name, *parts) if any(isinstance(part, Term) for part in parts) else float(OPERATIONS[name](*parts))

    return call


sin, cos, hypot, least = map(function, ["sin", "cos", "hypot", "min"])


def renamed(term, suffix):
    if not isinstance(term, Term) or term is TIME:
        return term
    return Term(term.head, *(renamed(part, suffix) for part in term.parts)) if term.parts else Term(term.head + suffix)


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def slope(term, name):
    if not isinstance(term, Term):
        return 0
    if not term.parts:
        return int(term.head == name.head)
    a, b = term.parts[0], term.parts[-1]
    slopes = [slope(part, name) for part in term.parts]
    da, db = slopes[0], slopes[-1]
    if da == 0 and db == 0:
        return 0
    return {
        "+": lambda: da + db,
        "-": lambda: da - db,
        "*": lambda: da * b + a * db,
        "/": lambda: (da - term * db) / b,
        "sin": lambda: cos(a) * da,
        "cos": lambda: -sin(a) * da,
        "hypot": lambda: (a * da + b * db) / hypot(term, LEAST_LENGTH),
    }[term.head]()


def evaluate(term, columns):
    """The term's value in each row. `columns` also keeps what has been worked out."""
    if not isinstance(term, Term):
        return np.full_like(columns["t"], term)
    if term.text not in columns:
        columns[term.text] = OPERATIONS[term.head](*(evaluate(part, columns) for part in term.parts))
    return columns[term.text]


class Tape:
    """A straight-line program, as tape.hpp reads it. Its first slots are the inputs."""

    def __init__(self, inputs):
        self.slots = {str(name): n for n, name in enumerate(inputs)}
        self.lines = ["number 0"] * len(inputs)

    def slot(self, term):
        if str(term) not in self.slots:
            if isinstance(term, Term):
                line = f"{term.head} {self.slot(term.parts[0])} {self.slot(term.parts[-1])}"
            else:
                line = f"number {term}"
            self.slots[str(term)] = len(self.lines)
            self.lines.append(line)
        return self.slots[str(term)]

    def __str__(self):
        return "\n".join([str(len(self.lines)), *self.lines])
