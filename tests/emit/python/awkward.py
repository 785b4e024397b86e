"""Models that are hard on a code generator."""

NAMES = """
real = ["y", "np"]
[states]
y = "lambda*t - y*np + p*abs(u) + lambda_"
p = "rhs*log - p*log_ + exp(-y)*self"
t = "None - t*Value + class*math"
lambda = "jacobian*y - lambda*float*D"
[parameters]
lambda_ = 0.3
np = -0.5
rhs = 2
log = 1.5
log_ = 0.25
self = 1.1
None = 3
Value = 0.5
class = "2*None"
math = 0.1
jacobian = 0.7
float = 0.9
u = 0.2
dataclasses = 1
[define]
D = "1 + costate*y^2"
costate = "rhs + p"
"""

OPEN_FUNCTIONS = """
functions = ["F(x, v)", "def(t)"]
parameters = ["a", "dF_x"]
[states]
x = "F(x, v) - def(t)*x*u"
v = "a*sin(t)*F(v^2, x) - dF_x*v"
[control]
variables = { u = [0, 2] }
maximize = "def(t)*x*u - u^2*v"
discount = "a"
terminal = "F(x, v)"
horizon = 3
"""

KINKS = """
real = ["x", "v"]
[states]
x = "max(x, v, 1/2) - abs(v - 1)^(3/2) + (x - 3)^(1/3)*t"
v = "min(x, 2*v) - (v - 4)^(2/5) + (x - 5)^(-3/5)"
"""

CONSTANT = """
[states]
x = "1"
v = "2*x"
"""

LOG_UTILITY = """
[states]
x = "r*x - u"
[parameters]
r = 0.1
[control]
variables = { u = [0.5, 2] }
maximize = "log(u)"
terminal = "sqrt(x)"
horizon = 1
"""

NO_CLOSED_LAW = """
real = ["x"]
[states]
x = "u - x"
[control]
variables = { u = ["-oo", 3] }
minimize = "x^2 + exp(u) + u^2"
horizon = 1
"""

CURVATURE_OF_EITHER_SIGN = """
[states]
x = "u^2 - x"
[control]
variables = { u = [-1, 2] }
maximize = "u - x^2"
horizon = 1
"""

CONVEX = """
[states]
x = "u - x + v"
[control]
variables = { u = [-1, 2], v = [0, 1] }
maximize = "u^2 - x^2 - v^2"
horizon = 1
"""

COUPLED = """
real = ["x"]
[states]
x = "u + 2*v - x"
[control]
variables = { u = [-1, 0.2], v = ["-oo", "oo"] }
minimize = "x^2 + u^2 + u*v + v^2"
horizon = 1
"""

TWO_LINEAR_CONTROLS = """
[states]
x = "x*(1 - x) - u*x"
v = "2*v*(1 - v) - w*v"
[control]
variables = { u = [0, 3], w = [0, 3] }
maximize = "(2*x - 1/4)*u + (3*v - 1/2)*w"
discount = 0.05
"""

CLOSED_EPIDEMIC = """
[states]
S = "omega*R - beta*S*I"
I = "beta*S*I - gamma*I"
R = "gamma*I - omega*R"
[parameters]
beta = 2
gamma = 0.5
omega = 0.1
N = 1
[epidemic]
infected = ["I"]
new_infections = { I = "beta*S*I" }
disease_free = { S = "N", R = 0 }
"""

THREE_GROUPS = """
parameters = ["a", "b", "c", "g", "h"]
[states]
I1 = "(1 - I1)*(a*I1 + b*I2 + c*I3) - g*I1"
I2 = "(1 - I2)*(c*I1 + b*I2 + h*I3) - h*I2"
I3 = "(1 - I3)*(b*I1 + g*I2 + a*I3) - I3"
[epidemic]
infected = ["I1", "I2", "I3"]
[epidemic.new_infections]
I1 = "(1 - I1)*(a*I1 + b*I2 + c*I3)"
I2 = "(1 - I2)*(c*I1 + b*I2 + h*I3)"
I3 = "(1 - I3)*(b*I1 + g*I2 + a*I3)"
"""

_LONG = {letter: letter * 60 for letter in "xvab"}
LONG_NAMES = """
title = "{x}{x}{x}"
[states]
{x} = "{a}*{x}*(1 - {x}/{b}) - {v}*{x}/({a} + {x})"
{v} = "{v}*({x} - {a})"
[parameters]
{a} = 0.5
{b} = "{a} + 1"
[scenarios.{x}{v}]
{a} = "{b}/4"
{b} = 3
[initial]
{x} = 1
{v} = "{b}"
""".format(**_LONG)


def chain(levels):
    """A food chain with Holling's type II response, and no value for any parameter."""
    names = ["r", "K", *(f"{letter}{k}" for k in range(1, levels) for letter in "abed")]
    eaten = [f"a{k}*x{k}*x{k + 1}/(1 + b{k}*x{k})" for k in range(1, levels)]
    gains = ["r*x1*(1 - x1/K)", *(f"e{k}*{meal} - d{k}*x{k + 1}" for k, meal in enumerate(eaten, 1))]
    rates = (f'x{k} = "{gain} - {loss}"' for k, (gain, loss) in enumerate(zip(gains, [*eaten, 0], strict=True), 1))
    return "\n".join([f"parameters = {names}", "[states]", *rates])


AWKWARD = {name.lower(): text for name, text in dict(globals()).items() if name.isupper() and name[0] != "_"}
AWKWARD["chain"] = chain(4)
