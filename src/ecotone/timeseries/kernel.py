"""The Kalman filter, and the backward pass that gives the smoother and the exact gradient.

The backward pass carries r and N: the derivatives of log L by a state's mean are r, and by its variance
(r r' - N)/2. It inverts neither Q nor R, so zero variances need no special case.

With T steps, n series and m states, the arrays are:
    system, slopes: B, U, C, Q, Z, A, D, R, x0, V0 as (slice, row, column), and the derivatives by each cell
    data: at (matrix, T) slices in use; y (T, n); c, d (T, covariate); floor (n,) the least variance of an innovation
    forth: a (T, m), P (T, m, m) predicted; af (T + 1, m), Pf (T + 1, m, m) filtered, after the initial state;
        e (T, n) standardised innovations; pivots (T, n) their variances; X (T, n, m + 1 + n) = F^-1 [Z P, v, I]
    back: r (T, m), N (T, m, m) at the predicted state; rf, Nf (T + 1, ...) at the filtered one; u (T, n) = R^-1 E[v]
    scratch: seen (n,) integers; work (6, size, size) for the larger of m and n
"""

import math
from typing import Any

from numba import njit

# How the first state arises: by a step from x0; as x0 itself; or with the mean x0 and the noise of one step.
STEP, GIVEN, NOISY = range(3)

# Nothing here allocates, and without reference counts a view costs nothing.
_plain = njit(error_model="numpy", fastmath={"contract"}, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@_plain
def _add(out: Any, sign: float, a: Any, b: Any, rows: int, inner: int, columns: int) -> None:
    """out += sign a b. Zeros in `a`, which most models are full of, cost nothing."""
    for i in range(rows):
        k = 0
        while k < inner:
            p = sign * a[i, k]
            if p != 0 and k + 4 <= inner and a[i, k + 1] != 0:  # four rows of b at once save loads and stores
                q, r, s = sign * a[i, k + 1], sign * a[i, k + 2], sign * a[i, k + 3]
                for j in range(columns):
                    out[i, j] = out[i, j] + p * b[k, j] + q * b[k + 1, j] + r * b[k + 2, j] + s * b[k + 3, j]
                k += 3
            elif p != 0:
                for j in range(columns):
                    out[i, j] += p * b[k, j]
            k += 1


@_plain
def _clear(out: Any, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            out[i, j] = 0.0


@_plain
def _flip(out: Any, a: Any, rows: int, columns: int) -> None:
    """out = a', for `a` of this shape."""
    for i in range(rows):
        for j in range(columns):
            out[j, i] = a[i, j]


@_plain
def _dot(a: Any, b: Any, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += a[k] * b[k]
    return total


@_plain
def _gather(y: Any, Z: Any, seen: Any, rows: Any) -> int:
    """List the series that have a value, and copy their rows of Z."""
    count = 0
    for i in range(len(y)):
        if not math.isnan(y[i]):
            seen[count] = i
            for j in range(Z.shape[1]):
                rows[count, j] = Z[i, j]
            count += 1
    return count


@_plain
def _forward_solve(F: Any, X: Any, count: int, m: int, seen: Any, floor: Any, pivots: Any) -> int:
    """Turn F into L', where F = L L', and X into L^-1 X. Return the first series without variance, or -1."""
    for i in range(count):
        pivots[seen[i]] = F[i, i]
    for i in range(count):
        if not max(1e-14 * pivots[seen[i]], floor[seen[i]]) < F[i, i] < 1e300:
            return seen[i]
        pivots[seen[i]] = F[i, i]
        scale = 1 / math.sqrt(F[i, i])
        for j in range(count):
            F[i, j] *= scale
        for j in range(m + 2 + i):
            X[i, j] *= scale
        for k in range(i + 1, count):
            factor = F[i, k]
            if factor != 0:
                for j in range(count):
                    F[k, j] -= factor * F[i, j]
                for j in range(m + 2 + i):
                    X[k, j] -= factor * X[i, j]
    return -1


@_plain
def _back_solve(F: Any, X: Any, count: int, width: int) -> None:
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            factor = F[i, k]
            if factor != 0:
                for j in range(width):
                    X[i, j] -= factor * X[k, j]
        scale = 1 / F[i, i]
        for j in range(width):
            X[i, j] *= scale


@_plain
def _predict(B: Any, Q: Any, Pf: Any, P: Any, one: Any, two: Any) -> None:
    m = len(B)
    _clear(one, m, m)
    _add(one, 1.0, B, Pf, m, m, m)
    _flip(two, one, m, m)
    _flip(P, Q, m, m)
    _add(P, 1.0, B, two, m, m, m)
    for i in range(m):
        for j in range(i):
            P[j, i] = P[i, j]


@_plain
def _condition(a: Any, P: Any, X: Any, count: int, af: Any, Pf: Any, gain: Any) -> None:
    m = len(a)
    _flip(gain, X, count, m + 1)
    _flip(Pf, P, m, m)
    _add(Pf, -1.0, gain, X, m, count, m)
    for i in range(m):
        af[i] = a[i] + _dot(gain[i], gain[m], count)
        if Pf[i, i] <= 2e-15 * P[i, i]:  # all that is left is rounding: the state is known
            for j in range(m):
                Pf[i, j] = Pf[j, i] = 0.0


@_plain
def forward(system: Any, data: Any, forth: Any, scratch: Any, start: int) -> tuple[float, int, int]:
    """Return log L, and the step and series at which the innovations have no variance, or -1."""
    B, U, C, Q, Z, A, D, R, x0, V0 = system
    at, y, c, d, floor = data
    a, P, af, Pf, e, pivots, solved = forth
    seen, work = scratch
    m, total, rows, F, spare = a.shape[1], 0.0, work[0], work[1], work[2]
    for i in range(m):
        af[0, i] = a[0, i] = x0[0, i, 0]
    _flip(Pf[0], V0[0], m, m)
    _flip(P[0], V0[0] if start == GIVEN else Q[at[3, 0]], m, m)
    for t in range(len(y)):
        if t or start == STEP:
            _predict(B[at[0, t]], Q[at[3, t]], Pf[t], P[t], F, spare)
            for i in range(m):
                a[t, i] = _dot(B[at[0, t], i], af[t], m) + U[at[1, t], i, 0] + _dot(C[at[2, t], i], c[t], c.shape[1])
        count, X = _gather(y[t], Z[at[4, t]], seen, rows), solved[t]
        _clear(X, count, m + 1 + count)
        _add(X, 1.0, rows, P[t], count, m, m)
        _flip(spare, X, count, m)
        for i in range(count):
            k = seen[i]
            X[i, m] = y[t, k] - _dot(rows[i], a[t], m) - A[at[5, t], k, 0] - _dot(D[at[6, t], k], d[t], d.shape[1])
            X[i, m + 1 + i] = 1.0
            for j in range(count):
                F[i, j] = R[at[7, t], k, seen[j]]
        _add(F, 1.0, rows, spare, count, m, count)
        failed = _forward_solve(F, X, count, m, seen, floor, pivots[t])
        if failed >= 0:
            return -math.inf, t, failed
        for i in range(count):
            e[t, seen[i]] = X[i, m]
            total -= (math.log(2 * math.pi * pivots[t, seen[i]]) + X[i, m] * X[i, m]) / 2
        _condition(a[t], P[t], X, count, af[t + 1], Pf[t + 1], spare)
        _back_solve(F, X, count, m + 1 + count)
    return total, -1, -1


@_plain
def _add_outer(out: Any, r: Any, N: Any) -> None:
    for i in range(len(r)):
        for j in range(len(r)):
            out[i, j] += (r[i] * r[j] - N[i, j]) / 2


@_plain
def _add_line(out: Any, factor: float, line: Any) -> None:
    for j in range(len(out)):
        out[j] += factor * line[j]


@_plain
def _smoothed(out: Any, af: Any, Pf: Any, rf: Any) -> None:
    for i in range(len(af)):
        out[i] = af[i] + _dot(Pf[i], rf, len(af))


@_plain
def _carry_variance(Nf: Any, N: Any, rows: Any, DN: Any, KN: Any, count: int, one: Any, two: Any) -> None:
    """N = Nf + Z' J + J' Z, with J = D Z/2 - K' Nf. This overwrites KN."""
    m = len(N)
    _flip(one, rows, count, m)
    _clear(two, m, count)
    _add(two, 0.5, one, DN, m, count, count)
    for i in range(count):
        for j in range(m):
            KN[i, j] = two[j, i] - KN[i, j]
    _clear(two, m, m)
    _add(two, 1.0, one, KN, m, count, m)
    for i in range(m):
        for j in range(i + 1):
            N[i, j] = N[j, i] = Nf[i, j] + two[i, j] + two[j, i]


@_plain
def _step_back(B: Any, r: Any, N: Any, rf: Any, Nf: Any, NB: Any, one: Any, two: Any) -> None:
    m = len(B)
    _flip(one, B, m, m)
    _clear(two, m, m)
    _add(two, 1.0, one, N, m, m, m)
    _flip(NB, two, m, m)
    _clear(Nf, m, m)
    _add(Nf, 1.0, one, NB, m, m, m)
    for i in range(m):
        rf[i] = _dot(one[i], r, m)


@_plain
def backward(system: Any, slopes: Any, data: Any, forth: Any, back: Any, scratch: Any, start: int, free: Any) -> None:
    """Add the derivatives of log L to `slopes`. Those by B and Z are left out unless `free` asks for them."""
    B, Z = system[0], system[4]
    dB, dU, dC, dQ, dZ, dA, dD, dR, dx0, dV0 = slopes
    at, y, c, d, _ = data
    _, _, af, Pf, _, _, solved = forth
    r, N, rf, Nf, u = back
    seen, work = scratch
    m, rows, KN, DN, one, two, x = r.shape[1], work[0], work[1], work[2], work[3], work[4], work[5, 0]
    for t in range(len(y) - 1, -1, -1):
        count, X = _gather(y[t], Z[at[4, t]], seen, rows), solved[t]
        _clear(KN, count, m)
        _add(KN, 1.0, X, Nf[t + 1], count, m, m)
        _flip(one, KN, count, m)
        _clear(DN, count, count)
        _add(DN, 1.0, X, one, count, m, count)
        for j in range(m):
            r[t, j] = rf[t + 1, j]
        for i in range(count):
            u[t, seen[i]] = X[i, m] - _dot(X[i], rf[t + 1], m)
            _add_line(r[t], u[t, seen[i]], rows[i])
        for i in range(count):
            k = seen[i]
            dA[at[5, t], k, 0] += u[t, k]
            _add_line(dD[at[6, t], k], u[t, k], d[t])
            for j in range(count):
                DN[i, j] += X[i, m + 1 + j]
                dR[at[7, t], k, seen[j]] += (u[t, k] * u[t, seen[j]] - DN[i, j]) / 2
        if free[1]:
            _smoothed(x, af[t + 1], Pf[t + 1], rf[t + 1])
            for i in range(count):
                for j in range(m):
                    dZ[at[4, t], seen[i], j] += u[t, seen[i]] * x[j] - X[i, j] + _dot(KN[i], Pf[t + 1, j], m)
        _carry_variance(Nf[t + 1], N[t], rows, DN, KN, count, one, two)
        if t or start != GIVEN:
            _add_outer(dQ[at[3, t]], r[t], N[t])
        if t or start == STEP:
            _step_back(B[at[0, t]], r[t], N[t], rf[t], Nf[t], KN, one, two)
            _smoothed(x, af[t], Pf[t], rf[t])
            for i in range(m):
                dU[at[1, t], i, 0] += r[t, i]
                _add_line(dC[at[2, t], i], r[t, i], c[t])
                _add_line(dB[at[0, t], i], r[t, i], x)
            if free[0]:
                _add(dB[at[0, t]], -1.0, KN, Pf[t], m, m, m)
    first, spread = (rf[0], Nf[0]) if start == STEP else (r[0], N[0])
    _add_outer(dV0[0], first, spread)
    for i in range(m):
        dx0[0, i, 0] += first[i]


@_plain
def both_passes(
    system: Any, slopes: Any, data: Any, forth: Any, back: Any, scratch: Any, start: int, free: Any
) -> tuple[float, int, int]:
    found = forward(system, data, forth, scratch, start)
    if found[1] < 0:
        backward(system, slopes, data, forth, back, scratch, start, free)
    return found


@_plain
def propagate(B: Any, at: Any, x: Any) -> None:
    """x[t + 1] += B x[t], in order. Each later row comes in holding that step's input and noise."""
    for t in range(len(at)):
        for i in range(x.shape[1]):
            x[t + 1, i] += _dot(B[at[t], i], x[t], x.shape[1])
