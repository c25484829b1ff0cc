"""Each solver as a function (tolerance) -> a function that gives the tail means, (run, species).

Preparing may compile, and is not timed. The peers integrate up to the tail, and then with one more
state for each mean. ecotone and SciPy locate extinctions; diffrax and heyoka are spared them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from workloads import TAIL, THRESHOLD, Workload

import ecotone as eco

Means = Callable[[], np.ndarray]


def with_ecotone(work: Workload, tolerance: float) -> Means:
    alive = np.hstack([work.model.values[name] for name in work.outputs]) > 0

    def means() -> np.ndarray:
        options = {"until": work.until, "tail": TAIL, "rtol": tolerance, "workers": 1, "progress": False}
        grid = eco.sweep(work.model, {"H": work.harvest}, outputs=work.outputs, **options).sel(stat="mean")
        return np.column_stack([grid[name] for name in work.outputs])[:, alive]

    return means


def with_scipy(work: Workload, tolerance: float, method: str = "LSODA", extinctions: bool = True) -> Means:
    from scipy.integrate import solve_ivp

    rates, n = work.on_arrays(np), len(work.start)
    options = {"method": method, "rtol": tolerance, "atol": tolerance * THRESHOLD * 1e3}

    def advance(field: Any, y: np.ndarray, span: float) -> np.ndarray:
        """Integrate, and start again after each extinction. `y` begins with the biomasses."""
        t, calls = 0.0, iter(range(2_000_000))  # too loose a tolerance can send the solver on an endless detour
        while t < span:
            alive = np.flatnonzero(y[:n]) if extinctions else []

            def lowest(t: float, y: np.ndarray, alive: Any = alive) -> float:
                return y[alive].min() - THRESHOLD

            lowest.terminal = True
            events = lowest if len(alive) else None
            solution = solve_ivp(lambda t, y: (next(calls), field(y))[1], (t, span), y, events=events, **options)
            t, y = solution.t[-1], solution.y[:, -1].copy()
            if solution.status < 0:
                raise RuntimeError(solution.message)
            y[:n][(y[:n] <= THRESHOLD * 1.001) & extinctions] = 0
        return y

    def one(harvest: float) -> np.ndarray:
        early = advance(lambda y: rates(y, harvest), work.start, work.until - TAIL)
        both = np.concatenate([early, early * TAIL])  # the integrals start at their own scale
        late = advance(lambda y: np.concatenate([rates(y[:n], harvest), y[:n]]), both, TAIL)
        return (late[n:] - both[n:]) / TAIL

    return lambda: np.array([one(harvest) for harvest in work.harvest.tolist()])


def with_diffrax(work: Workload, tolerance: float, method: str) -> Means:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    xp, n = jax.numpy, len(work.start)
    rates = work.on_arrays(xp)

    def solve(field: Any, span: float, start: Any, harvest: Any, rtol: Any) -> Any:
        control = diffrax.PIDController(rtol=rtol, atol=rtol * THRESHOLD * 1e3)
        arguments = (diffrax.ODETerm(field), getattr(diffrax, method)(), 0.0, span, None, start, harvest)
        return diffrax.diffeqsolve(*arguments, stepsize_controller=control, max_steps=200_000, throw=False).ys[-1]

    def one(harvest: Any, rtol: Any) -> Any:
        early = solve(lambda t, y, h: rates(y, h), work.until - TAIL, xp.array(work.start), harvest, rtol)
        both = xp.concatenate([early, early * TAIL])
        late = solve(lambda t, y, h: xp.concatenate([rates(y[:n], h), y[:n]]), TAIL, both, harvest, rtol)
        return (late[n:] - both[n:]) / TAIL

    batch = _jitted.setdefault((work.name, method), jax.jit(jax.vmap(one, in_axes=(0, None))))
    return lambda: np.asarray(batch(work.harvest, tolerance))


_jitted: dict[tuple[str, str], Any] = {}


def with_heyoka(work: Workload, tolerance: float) -> Means:
    import heyoka

    n, width = len(work.start), heyoka.recommended_simd_size()
    state, integrals = (heyoka.make_vars(*(f"{letter}{i}" for i in range(n))) for letter in "ys")
    # heyoka's error control is absolute below 1, and its power fails below 0. So it works on logarithms.
    sizes = [heyoka.exp(each) for each in state]
    rates = work.on_symbols(sizes, heyoka.par[0], heyoka.sum)
    system = [(y, rate / size) for y, rate, size in zip(state, rates, sizes, strict=True)]
    system += list(zip(integrals, sizes, strict=True))
    solver = heyoka.taylor_adaptive_batch(
        system, np.zeros((2 * n, width)), tol=tolerance, compact_mode=n > 5, fast_math=True
    )

    def group(harvest: np.ndarray) -> np.ndarray:
        solver.set_time(0.0)
        solver.pars[0], solver.state[:n], solver.state[n:] = harvest, np.log(work.start)[:, None], 0
        solver.propagate_until(work.until - TAIL)
        solver.state[n:] = 0
        solver.propagate_until(work.until)
        return solver.state[n:].T / TAIL

    return lambda: np.vstack([group(harvest) for harvest in work.harvest.reshape(-1, width)])
