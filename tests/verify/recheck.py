"""Recheck a refutation from its JSON: the witness is admissible, lies on the place, and makes the claim false."""

import re
from decimal import Decimal
from functools import partial
from random import Random

from mpmath import mp

from derive.model.syntax import Node, Origin, unparse
from derive.read.formula import read_formula
from derive.read.schema import scope_of
from tests.verify.oracle import Oracle, Undefined, Unsupported, cramer, determinant

DIGITS = 1000
_SIGNS = {"==": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?")


def faults(model, claim, witness):
    """What is wrong with the witness; nothing, if it refutes the claim. Raises Unsupported if it cannot tell."""
    with mp.workdps(DIGITS):
        try:
            return list(Witness(model, claim, witness).faults())
        except KeyError as error:
            return [f"it has no value for {error}"]
        except Undefined as error:
            return [f"the claim or the model is undefined there: {error}"]


class Witness(Oracle):
    """A number counts as 0 if it is within what the witness's last digits, the step and the precision can change."""

    def __init__(self, model, claim, texts):
        super().__init__(model, claim, mp.mpf(10) ** -80)
        self.texts, self.scope = texts, scope_of(model)
        self.stated = [part for given in claim.given for part in given.tree.walk() if part.text == "=="]
        self.at = {"t": mp.zero} | {name: self.value(self.read(text), {}) for name, text in texts.items()}
        self.units = {
            name: mp.mpf(10) ** Decimal(text).as_tuple().exponent
            for name, text in texts.items()
            if _DECIMAL.fullmatch(text)
        }
        for label, variables in model.functions.items():
            self.functions[label] = self._function(label, variables)
        self.unknowns, self.equations, self.signs = [], [], []
        for place in claim.at:
            getattr(self, f"place_{place.kind.replace('-', '_')}")(*filter(None, [place.argument]))

    def read(self, text):
        return read_formula(text, self.scope, Origin(), None).tree

    def _function(self, label, variables):
        """The formula that a given fixes; or else, near each argument, the Taylor polynomial that the witness lists."""
        for head, body in (part.args for part in self.stated):
            own = head.text == label and tuple(argument.text for argument in head.args) == variables
            if own and not any(name.startswith(f"{label}(") for name in self.texts):
                return lambda at, order, *args, body=body: self.slope(self.quantity(body), variables[0], order)(
                    at | dict(zip(variables, args, strict=True))
                )
        listed = {name: self.read(name) for name in self.texts if re.match(rf"{label}'*\(", name)}

        def taylor(at, order, argument, *others):
            if others:
                raise Unsupported("a function of several variables")
            terms = {}
            for name, call in listed.items():
                offset, k = argument - self.value(call.args[0], self.at), call.text.count("'") - order
                if abs(offset) < 1e-25 and k >= 0:
                    terms[k] = at[name] * offset**k / mp.factorial(k)
            if not terms:
                raise KeyError(label + "'" * order)
            return sum(terms.values())

        return taylor

    def sign(self, quantity):
        value, step, random = quantity(self.at), self.step, Random(0)
        if mp.isinf(value):
            return int(mp.sign(value))
        noise = mp.mpf(10) ** (40 - DIGITS)
        for _ in range(2 if self.units else 1):
            moved = self.at | {name: self.at[name] + unit * random.uniform(-1, 1) for name, unit in self.units.items()}
            self.step = 3 * step
            with mp.workdps(DIGITS - 40):
                noise = max(noise, abs(quantity(moved) - value))
            self.step = step
        if abs(value) <= 100 * noise:
            return 0
        return int(mp.sign(value.real)) or 1

    def gap(self, left, right, at):
        first, second = self.value(left, at), self.value(right, at)
        return mp.zero if first == second else first - second

    def agree(self, left, right):
        """Equality under a scenario."""
        gap, claim = partial(self.gap, left, right), self.claim
        units = [node.last_digit for node in (left, right) if node.last_digit]
        if units and not claim.tolerance:
            return self.sign(lambda at: abs(gap(at)) - mp.mpf(max(units).numerator) / max(units).denominator) < 0
        share = self.value(claim.tolerance.tree, {}) if claim.tolerance else mp.mpf("1e-9")
        scale = max(abs(self.value(side, self.at)) for side in (left, right))
        return self.sign(gap) == 0 or abs(gap(self.at)) <= share * scale < mp.inf

    def holds(self, node, loosely=False):
        if node.kind == "relation":
            if loosely and node.text in ("==", "!="):
                return self.agree(*node.args) == (node.text == "==")
            return self.sign(partial(self.gap, *node.args)) in _SIGNS[node.text]
        if node.text == "stable":
            return self.is_stable()
        parts = [self.holds(part, loosely) for part in node.args]
        return {"and": all(parts), "or": any(parts), "not": not parts[0], "call": parts[0] == parts[-1]}[node.kind]

    def totals(self):
        """How many sums of states are conserved: the rates at scattered states then span less than the whole space."""
        random, n = Random(0), len(self.states)
        points = [self.at | {x: mp.mpf(random.uniform(0.1, 0.9)) for x in self.states} for _ in range(n)]
        rows, rank = [[rate(point) for rate in self.rates] for point in points], 0
        while (
            rows
            and (pivot := max((abs(a), i, j) for i, row in enumerate(rows) for j, a in enumerate(row)))[0] > self.step
        ):
            top, j, rank = rows.pop(pivot[1]), pivot[2], rank + 1
            rows = [[a - row[j] / top[j] * b for a, b in zip(row, top, strict=True)] for row in rows]
        return n - rank

    def is_stable(self):
        n = len(self.states) - self.totals()
        minors = (lambda at, k=k: self.hurwitz(self.characteristic(at)[: n + 1], k) for k in range(1, n + 1))
        return all(self.sign(minor) > 0 for minor in minors)

    def word_sensitivity(self, at, node, parameter):
        own = any(place.argument == parameter.text for place in self.claim.at)
        equations, unknowns = (self.rates, self.states) if own else (self.equations, self.unknowns)
        if len(equations) != len(unknowns):
            raise Unsupported("a sensitivity at several places")
        return self.follow(self.quantity(node), equations, unknowns, {parameter.text: 1}, at)

    def word_crossing(self, at):
        """Along the branch the characteristic polynomial keeps a root, which is i omega here."""
        parameter = next(place.argument for place in self.claim.at if place.kind == "hopf")
        root = mp.j * at["frequency()"]
        push = self.follow(
            lambda p: mp.polyval(self.characteristic(p), root), self.rates, self.states, {parameter: 1}, at
        )
        return -(push / mp.polyval(self.characteristic(at), root, derivative=True)[1]).real

    def place_equilibrium(self):
        self.unknowns += self.states
        self.equations += self.rates

    def place_hopf(self, parameter):
        def residual(part, at):
            return part(mp.polyval(self.characteristic(at), mp.j * at["frequency()"]))

        self.place_equilibrium()
        self.unknowns += [parameter, "frequency()"]
        self.equations += [partial(residual, mp.re), partial(residual, mp.im)]

    def place_fold(self, parameter, is_fold=True):
        def push(at):
            moves, _ = cramer(self.jacobian(at), [self.slope(rate, parameter)(at) for rate in self.rates])
            return mp.norm(moves)

        self.place_equilibrium()
        self.unknowns.append(parameter)
        self.equations.append(lambda at: determinant(self.jacobian(at)))
        self.signs += [] if self.totals() else [(push, int(is_fold))]

    def place_branch(self, parameter):
        self.place_fold(parameter, False)

    def _stocks(self):
        effort = self.model.harvest.effort
        stocks = {x: rate for x, rate in zip(self.states, self.rates, strict=True) if x != effort}
        self.unknowns += [*stocks, effort]
        self.equations += stocks.values()
        return effort, stocks

    def place_msy(self, formula=None):
        effort, stocks = self._stocks()

        def slope(quantity, at):
            return self.along(quantity, self.tangent(list(stocks.values()), list(stocks), {effort: 1}, at)[0], at)

        self.equations.append(partial(slope, self.quantity(formula or self.model.harvest.catch)))
        self.signs.append((partial(slope, self.equations[-1]), -1))

    def place_mey(self):
        self.place_msy(self.model.harvest.rent)

    def place_bionomic(self):
        effort, _ = self._stocks()
        self.equations.append(self.quantity(self.model.harvest.rent))
        self.signs.append((lambda at: at[effort], 1))

    def _stationary(self):
        """The controls in which H is curved, with dH/du = 0 for them."""
        curved = [u for u in self.controls if abs(self.slope(self.hamiltonian, u, 2)(self.at)) > self.step]
        self.unknowns += curved
        self.equations += [self.slope(self.hamiltonian, u) for u in curved]
        return curved

    def place_interior_control(self):
        self.following = self._stationary()

    def place_singular(self):
        curved, control = self._stationary(), self.model.control
        linear = [u for u in self.controls if u not in curved]
        chosen = [u for u in linear if not self._is_given(u)] or linear
        self.unknowns += [*self.states, *self.costates, *chosen]
        for u in chosen:
            chain = [self.slope(self.hamiltonian, u)]
            while len(chain) < 3 or not any(self.sign(self.slope(chain[-1], v)) for v in chosen):
                if len(chain) > 4:
                    raise Unsupported("an arc of an order above 2")
                chain += [partial(self.dot, chain[-1], curved)]
            self.equations += chain
        is_steady = self.sign(self.slope(self.hamiltonian, "t")) == 0
        if control.horizon is None and is_steady and self.value(control.discount.tree, self.at) == 0:
            self.equations.append(self.hamiltonian)

    def place_optimal_equilibrium(self):
        self.place_equilibrium()
        self.unknowns += [*self.costates, *self.controls]
        self.equations += [partial(self.adjoint, x, True) for x in self.states]
        self.equations += [self.slope(self.hamiltonian, u) for u in self.controls]

    def _is_given(self, name):
        return any(side.kind == "name" and side.text == name for part in self.stated for side in part.args)

    def _scenario(self):
        """The values that the scenario sets, and that neither the place, a given nor a coordinate takes over."""
        if self.claim.scenario is None:
            return {}
        values = {item.name: item.formula for item in self.model.parameters if item.formula}
        values |= self.model.scenarios[self.claim.scenario].values
        loose = {*self.unknowns, *(key.tree.text for key, _ in self.claim.point)}
        return {name: f for name, f in values.items() if name not in loose and not self._is_given(name)}

    def _inadmissible(self):
        model, claim, scenario = self.model, self.claim, self._scenario()
        for name, formula in scenario.items():
            if name in self.texts and self.sign(partial(self.gap, Node("name", name), formula.tree)):
                yield f"{name} is not as the scenario has it"
        waived = {*scenario, *filter(self._is_given, self.at)}
        zeros = {*waived, *(key.tree.text for key, _ in (*claim.point, *claim.solution)), "t"}
        for name, value in self.at.items():
            bare = re.sub(r"star\((.*)\)", r"\1", name)
            if name in self.controls:
                bounds = (self.value(bound.tree, self.at) for bound in model.control.bounds[name])
                yield from [] if name in waived or next(bounds) < value < next(bounds) else [f"{name} is out of bounds"]
            elif bare not in (*model.real, *claim.real) and (bare.isidentifier() or name == "frequency()"):
                yield from [] if value > 0 or (value == 0 and name in zeros) else [f"{name} is not positive"]
        yield from (f"{f.text} is false" for f in (*model.assume, *claim.given) if not self.holds(f.tree))
        for x, rate in zip(self.states, self.rates, strict=True):
            rate(self.at)
            if f"star({x})" in self.at and self.sign(
                lambda at, r=rate: r(at | {y: at[f"star({y})"] for y in self.states})
            ):
                yield f"star({x}) is not at rest"

    def _off_the_place(self):
        found = [f"equation {k} of the place fails" for k, equation in enumerate(self.equations) if self.sign(equation)]
        return found + [
            "a condition of the place fails" for quantity, sign in self.signs if self.sign(quantity) != sign
        ]

    def is_on_the_place(self):
        return not any(self._inadmissible()) and not self._off_the_place()

    def faults(self):
        claim, loosely = self.claim, self.claim.scenario is not None
        if claim.check:
            yield from ["the claim is true there"] if self.holds(claim.check.tree, loosely) else []
        yield from (
            f"{n} has under 30 digits" for n in self.units if len(Decimal(self.texts[n]).as_tuple().digits) < 30
        )
        yield from self._inadmissible()
        if claim.point:
            # Either the printed point is off the place, or a point of the place is not the printed one.
            matches, is_on = all(self._matches(key.tree, f.tree) for key, f in claim.point), not self._off_the_place()
            yield from ["the printed point is on the place"] if matches and is_on else []
            yield from [] if matches or is_on or loosely else ["it is neither the printed point nor on the place"]
            return
        yield from self._off_the_place()
        if claim.solution:
            yield from (
                f"{unparse(k.tree)} is off the curve" for k, f in claim.solution if not self._matches(k.tree, f.tree)
            )
            residuals = (
                partial(self.dot, partial(self.gap, k.tree, f.tree), self.following) for k, f in claim.solution
            )
            yield from [] if any(map(self.sign, residuals)) else ["the functions solve the equations there"]

    def _matches(self, key, node):
        try:
            return self.agree(key, node) if self.claim.scenario else self.sign(partial(self.gap, key, node)) == 0
        except Undefined:
            return False
