"""Information criteria."""

import math


def aicc(loglik: float, estimates: int, observations: int) -> float:
    """Return Akaike's criterion for small samples. It is infinite without two more observations than estimates."""
    spare = observations - estimates - 1
    return float(2 * estimates * observations / spare - 2 * loglik) if spare > 0 else math.inf
