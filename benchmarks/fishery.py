"""Ibrahim's control problem written out without derive, scaled: stock in K, effort in its cap, revenue in p1*K."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_bvp

R, K, Q, P1, P2, C, DELTA = 1.42, 1e6, 1.8e-6, 600, 5.07e-4, 195, 0.15


@dataclass(frozen=True)
class Fishery:
    """`viable` is the minimum viable stock, or None for logistic growth."""

    viable: float | None
    cap: float
    start: float
    horizon: float

    def rate(self, x, u):
        return R * x * (1 - x) * (x * K / self.viable - 1 if self.viable else 1) - Q * self.cap * u * x

    def payoff(self, x, u):
        catch = Q * self.cap * u * x
        return catch - P2 * K / (2 * P1) * catch**2 - C * self.cap / (P1 * K) * u


def by_casadi(fishery, intervals=1000):
    """The objective and the stock at the nodes, by multiple shooting with one Runge-Kutta step an interval."""
    import casadi as ca

    step = fishery.horizon / intervals
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    slope, moved, gained = 0, 0, 0
    for offset, weight in ((0, 1), (step / 2, 2), (step / 2, 2), (step, 1)):
        stock = x + offset * slope
        slope = fishery.rate(stock, u)
        moved += weight * step / 6 * slope
        gained += weight * step / 6 * np.exp(-DELTA * offset) * fishery.payoff(stock, u)
    advance = ca.Function("advance", [x, u], [x + moved, gained])

    # Of the guesses, scalings and barrier strategies that were tried, these were the fastest that solved every problem.
    stocks, efforts = ca.MX.sym("x", intervals + 1), ca.MX.sym("u", intervals)
    ends, gains = advance.map(intervals)(stocks[:-1].T, efforts.T)
    value = gains @ np.exp(-DELTA * step * np.arange(intervals))
    problem = {"x": ca.vertcat(stocks, efforts), "f": -value / step, "g": ends.T - stocks[1:]}
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "mu_strategy": "adaptive"}}
    solver = ca.nlpsol("solver", "ipopt", problem, options)
    start, zeros = fishery.start / K, np.zeros(intervals)
    unfished = advance.mapaccum(intervals)(start, zeros)[0].full()[0]
    bounds = {"lbx": np.r_[start, zeros, zeros], "ubx": np.r_[start, zeros + np.inf, zeros + 1], "lbg": 0, "ubg": 0}
    found = solver(x0=np.r_[start, unfished, zeros], **bounds)
    objective = -float(found["f"]) * step * P1 * K if solver.stats()["success"] else np.nan
    return objective, K * found["x"].full()[: intervals + 1, 0]


def reference(fishery, times, stock, price):
    """The same, from the maximum principle and SciPy's collocation, starting at a guess of stock and shadow price."""

    def flow(t, y):
        x, costate, _ = y
        reach = Q * fishery.cap * x
        u = np.clip(((1 - costate) * reach - C * fishery.cap / (P1 * K)) / (P2 * K / P1 * reach**2), 0, 1)
        nudged = x + 1e-30j  # a complex step gives dH/dx to full precision
        slope = (fishery.payoff(nudged, u) + costate * fishery.rate(nudged, u)).imag / 1e-30
        return np.array([fishery.rate(x, u), DELTA * costate - slope, np.exp(-DELTA * t) * fishery.payoff(x, u)])

    def ends(first, last):
        return np.array([first[0] - fishery.start / K, last[1], first[2]])

    found = solve_bvp(flow, ends, times, np.array([stock / K, price / P1, 0 * times]), tol=1e-8, max_nodes=10**5)
    return found.y[2, -1] * P1 * K if found.success else np.nan, K * found.sol(times)[0]
