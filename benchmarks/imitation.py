"""Steps of imitation in a second of CPU time, here and in EGTtools, on the same games.

A step is the same on both sides: one player of a well-mixed population is drawn, and either mutates or compares
its expected payoff with that of one other player by the Fermi rule. Steps that change nothing count. Compilation is
left out, and EGTtools gets the faster of `evolve` and `run_with_mutation`. While all players are alike, it jumps
to the next mutation and counts the steps that it skipped; ecotone does each of them.

    python benchmarks/imitation.py
"""

import time
from collections.abc import Callable

import egttools
import numpy as np

import ecotone as eco

HAWK_DOVE, CYCLE = [[-0.5, 2.0], [0.0, 1.0]], [[0.0, -1.0, 2.0], [2.0, 0.0, -1.0], [-1.0, 2.0, 0.0]]
CASES = [("hawk-dove", HAWK_DOVE, 100), ("hawk-dove", HAWK_DOVE, 1000), ("rock-paper-scissors", CYCLE, 150)]
SELECTION, MUTATION, REPEATS = 1.0, 0.01, 3
OUR_STEPS, THEIR_STEPS = 30_000_000, 600_000  # each about a second or less


def rate(run: Callable[[int], object], steps: int) -> float:
    """Return the best of a few runs, after a short one."""
    run(30_000)
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        run(steps)
        seconds.append(time.process_time() - began)
    return steps / min(seconds)


def compare(payoff: list[list[float]], players: int) -> tuple[float, float]:
    model = eco.games.imitation(eco.games.matrix_game(payoff), players=players, selection=SELECTION, mutation=MUTATION)
    game = egttools.games.Matrix2PlayerGameHolder(len(payoff), np.array(payoff))
    peer = egttools.numerical.PairwiseComparisonNumerical(players, game, 1_000_000)
    start = np.full(len(payoff), players // len(payoff), dtype=np.uint64)
    ours = rate(lambda steps: eco.simulate(model, times=[steps / players], seed=1), OUR_STEPS)
    ways = peer.evolve, peer.run_with_mutation
    return ours, max(rate(lambda steps, way=way: way(steps, SELECTION, MUTATION, start), THEIR_STEPS) for way in ways)


if __name__ == "__main__":
    print(f"Millions of steps in a second; EGTtools {egttools.__version__}")
    print(f"{'game':22}{'players':>8}{'ecotone':>10}{'EGTtools':>10}{'ratio':>8}")
    for name, payoff, players in CASES:
        ours, theirs = compare(payoff, players)
        print(f"{name:22}{players:8}{ours / 1e6:10.1f}{theirs / 1e6:10.2f}{ours / theirs:8.1f}")
