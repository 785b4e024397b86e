"""The claim language once more, in mpmath alone: formulas as they were written, and derivatives by differences."""

import operator
from functools import partial, reduce
from itertools import combinations

from mpmath import mp

_FUNCTIONS = {name: getattr(mp, name) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "re", "im")}
_FUNCTIONS |= {"abs": abs, "min": min, "max": max}


class Undefined(Exception):
    """The formula has no real value at the point."""


class Unsupported(Exception):
    """A word or a place that cannot be rechecked from one point."""


def power(base, exponent):
    """The real power. An exponent that is a fraction with an odd denominator takes a negative base."""
    if base == 0 and exponent < 0:
        raise Undefined("division by zero")
    if mp.isint(exponent) or base >= 0:
        return base**exponent
    for odd in range(1, 100, 2):
        if mp.almosteq(exponent * odd, whole := mp.nint(exponent * odd)):
            return (-1) ** int(whole) * (-base) ** exponent
    if base > -1e-32:  # a radicand of 0, at a point given in decimals
        return (-base) ** exponent
    raise Undefined("an even root of a negative number")


def determinant(rows):
    """By elimination; mpmath's own takes a small pivot for 0."""
    rows, result = [list(row) for row in rows], mp.one
    while rows and result:
        at = max(range(len(rows)), key=lambda k: abs(rows[k][0]))
        top = rows.pop(at)
        result *= top[0] * (-1) ** at
        rows = [[a - row[0] / top[0] * b for a, b in zip(row[1:], top[1:], strict=True)] for row in rows if top[0]]
    return result


def cramer(rows, right):
    """The numerators of the solution, and their common denominator."""
    swapped = ([[*row[:k], b, *row[k + 1 :]] for row, b in zip(rows, right, strict=True)] for k in range(len(rows)))
    return list(map(determinant, swapped)), determinant(rows)


class Oracle:
    """A point `at` maps names to numbers, and a quantity is a function of a point. `step` is that of differences."""

    def __init__(self, model, claim, step):
        self.model, self.claim, self.step = model, claim, step
        self.states = [state.name for state in model.states]
        self.costates = [f"costate({x})" for x in self.states]
        self.controls = list(model.control.bounds) if model.control else []
        self.rates = [self.quantity(state.formula) for state in model.states]
        self.meanings, self.functions = model.meanings, {}
        self.following = []  # the controls that keep dH/du at 0 as time passes

    def quantity(self, formula):
        return partial(self.value, getattr(formula, "tree", formula))

    def value(self, node, at):
        if node.kind == "number":
            return mp.mpf(node.text)
        if node.kind == "constant":
            return at["t"] if node.text == "t" else +{"pi": mp.pi, "e": mp.e, "oo": mp.inf}[node.text]
        if node.kind == "name":
            return self.value(self.meanings[node.text].tree, at) if node.text in self.meanings else at[node.text]
        if node.kind == "call" and node.text not in (*_FUNCTIONS, "log", "sqrt"):
            if not hasattr(self, f"word_{node.text}"):
                raise Unsupported(node.text)
            return getattr(self, f"word_{node.text}")(at, *node.args)
        args = [self.value(argument, at) for argument in node.args]
        match node.kind, node.text:
            case (("sum" | "product"), _):
                return reduce(operator.add if node.kind == "sum" else operator.mul, args)
            case "neg", _:
                return -args[0]
            case "inv", _:
                return power(args[0], -1)
            case "power", _:
                return power(*args)
            case "apply", _:
                label = node.text.rstrip("'")
                return self.functions[label](at, len(node.text) - len(label), *args)
            case _, "sqrt":
                return power(args[0], mp.mpf(0.5))
            case _, "log":
                if args[0] <= 0:
                    raise Undefined("the logarithm of a number that is not positive")
                return mp.log(args[0])
        return _FUNCTIONS[node.text](*args)

    def along(self, quantity, direction, at):
        ahead, behind = ({**at, **{k: at[k] + h * v for k, v in direction.items()}} for h in (self.step, -self.step))
        return (quantity(ahead) - quantity(behind)) / (2 * self.step)

    def slope(self, quantity, name, order=1):
        for _ in range(order):
            quantity = partial(self.along, quantity, {name: 1})
        return quantity

    def matrix(self, quantities, names, at):
        return [[self.slope(quantity, name)(at) for name in names] for quantity in quantities]

    def tangent(self, equations, unknowns, direction, at):
        """A multiple of the direction, extended to the unknowns so that the equations stay true; and the multiple."""
        pushes = [-self.along(equation, direction, at) for equation in equations]
        moves, scale = cramer(self.matrix(equations, unknowns, at), pushes)
        return {k: v * scale for k, v in direction.items()} | dict(zip(unknowns, moves, strict=True)), scale

    def follow(self, quantity, equations, unknowns, direction, at):
        tangent, scale = self.tangent(equations, unknowns, direction, at)
        if abs(scale) < self.step:
            raise Unsupported("the equations do not fix their unknowns")
        return self.along(quantity, {name: move / scale for name, move in tangent.items()}, at)

    def hamiltonian(self, at):
        control = self.model.control
        discount = 0 if control.current_value else self.value(control.discount.tree, at)
        weight = mp.exp(-discount * at["t"]) if discount else 1
        priced = (at[costate] * rate(at) for costate, rate in zip(self.costates, self.rates, strict=True))
        return weight * self.value(control.payoff.tree, at) + sum(priced)

    def adjoint(self, x, current_value, at):
        interest = self.value(self.model.control.discount.tree, at) if current_value else 0
        return interest * at[f"costate({x})"] - self.slope(self.hamiltonian, x)(at)

    def dot(self, quantity, following, at):
        flow = {x: rate(at) for x, rate in zip(self.states, self.rates, strict=True)} | {"t": 1}
        for x, costate in zip(self.states, self.costates, strict=True):
            flow |= {costate: self.adjoint(x, self.model.control.current_value, at)} if costate in at else {}
        slopes = [self.slope(self.hamiltonian, u) for u in following]
        return self.follow(quantity, slopes, following, flow, at)

    def jacobian(self, at):
        return self.matrix(self.rates, self.states, at)

    def characteristic(self, at):
        """The coefficients, from sums of principal minors."""
        rows = self.jacobian(at)
        minors = (combinations(range(len(rows)), k) for k in range(len(rows) + 1))
        return [sum(determinant([[-rows[i][j] for j in c] for i in c]) for c in chosen) for chosen in minors]

    def hurwitz(self, coefficients, k):
        entries = dict(enumerate(coefficients))
        return determinant([[entries.get(2 * j - i + 1, 0) for j in range(k)] for i in range(k)])

    def spectrum(self, rows):
        with mp.workdps(mp.dps // 8):
            found = [rows[0][0]] if len(rows) == 1 else mp.eig(mp.matrix(rows), right=False)
        with mp.workdps(20):
            return sorted(found, key=lambda z: (-(+z.real), -z.imag))

    def count(self, node, at):
        return 1 if node is None else int(self.value(node, at))

    def name(self, node):
        while node.kind == "name" and node.text in self.meanings:
            node = self.meanings[node.text].tree
        return f"{node.text}({node.args[0].text})" if node.args else node.text

    def word_dot(self, at, node, order=None):
        quantity = self.quantity(node)
        for _ in range(self.count(order, at)):
            quantity = partial(self.dot, quantity, self.following)
        return quantity(at)

    def word_diff(self, at, node, variable, order=None):
        return self.slope(self.quantity(node), self.name(variable), self.count(order, at))(at)

    def word_subs(self, at, node, variable, value):
        return self.value(node, {**at, self.name(variable): self.value(value, at)})

    def word_coeff(self, at, node, variable, order):
        name, k = self.name(variable), self.count(order, at)
        return self.slope(self.quantity(node), name, k)({**at, name: self.step / 3}) / mp.factorial(k)

    def word_limit(self, at, node, variable, target):
        end = self.value(target, at)
        places = (mp.sign(end) / h if mp.isinf(end) else end + h for h in (self.step, self.step**2))
        near, nearer = (self.value(node, {**at, self.name(variable): place}) for place in places)
        return mp.sign(nearer) * mp.inf if abs(nearer) > 1.5 * abs(near) > 100 else nearer

    def word_star(self, at, node):
        if any(place.kind != "interior-control" for place in self.claim.at):
            return self.value(node, at)
        return self.value(node, {**at, **{x: at[f"star({x})"] for x in self.states}})

    def word_jacobian(self, at, row, column):
        return self.slope(self.rates[self.states.index(row.text)], column.text)(at)

    def word_trace(self, at):
        return sum(row[k] for k, row in enumerate(self.jacobian(at)))

    def word_det(self, at):
        return determinant(self.jacobian(at))

    def word_charpoly(self, at, k):
        return self.characteristic(at)[self.count(k, at)]

    def word_hurwitz(self, at, k):
        return self.hurwitz(self.characteristic(at), self.count(k, at))

    def word_eigenvalue(self, at, k):
        return self.spectrum(self.jacobian(at))[self.count(k, at) - 1]

    def word_frequency(self, at):
        return at["frequency()"]

    def word_hamiltonian(self, at):
        return self.hamiltonian(at)

    def word_costate(self, at, state):
        return at[f"costate({state.text})"]

    def word_switching(self, at, control):
        return self.slope(self.hamiltonian, control.text)(at)

    def word_R0(self, at):
        epidemic = self.model.epidemic
        infected = list(epidemic.infected)
        free = (
            at
            | dict.fromkeys(infected, mp.zero)
            | {x: self.value(f.tree, at) for x, f in epidemic.disease_free.items()}
        )
        rates = dict(zip(self.states, self.rates, strict=True))
        rest = [x for x in self.states if x not in infected and x not in epidemic.disease_free]
        free |= dict.fromkeys(rest, mp.mpf(10**6))  # from above, so as to find the state with hosts
        for _ in range(60):
            moves, scale = cramer(self.matrix([rates[x] for x in rest], rest, free), [-rates[x](free) for x in rest])
            free |= {x: free[x] + move / scale for x, move in zip(rest, moves, strict=True)}
            if all(abs(move / scale) < self.step**2 for move in moves):
                break
        births = {x: self.quantity(formula) for x, formula in epidemic.new_infections.items()}
        new = mp.matrix(self.matrix([births.get(x, lambda _: 0) for x in infected], infected, free))
        transitions = new - mp.matrix(self.matrix([rates[x] for x in infected], infected, free))
        return max(map(abs, self.spectrum((new * transitions**-1).tolist())))
