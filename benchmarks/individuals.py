"""Births, deaths and Gaussian competition on a torus: against Mesa, and from 10,000 to a million individuals.

Run with `python benchmarks/individuals.py`. It needs `pip install mesa`. All times are CPU time on one core.
"""

import math
import subprocess
import sys
import time
import tracemalloc

import numpy as np

import ecotone as eco
from ecotone.individuals import IndividualModel, Kernel, Population, Run

NEIGHBOURS, DT, DISPERSAL = 56, 0.1, 1.0
KERNEL = Kernel("gaussian", 1 / 3, cut=3)  # it reaches 1
DENSITY = NEIGHBOURS / math.pi
MASS = 2 * math.pi * KERNEL.width**2 * (1 - math.exp(-(KERNEL.cut**2) / 2))


class Logistic(Run):
    def start(self) -> None:
        x, y = self.world.scatter(self.random("start"), self.p.N)
        self.all, self.updates = Population(x=x, y=y), 0

    def step(self) -> None:
        everybody, count = self.all, len(self.all)
        crowding = self.world.crowding(everybody.x, everybody.y, KERNEL)
        young = everybody.offspring(self.random("births").random(count) < DT)
        young.x, young.y = self.world.disperse(self.random("dispersal"), young.x, young.y, DISPERSAL)
        everybody.keep(self.random("deaths").random(count) >= DT / DENSITY * crowding)
        everybody.add(young)
        self.updates += count

    def N(self) -> int:
        return len(self.all)


def ours(count: int) -> IndividualModel:
    states, outputs = [eco.State("N", count)], [eco.Output("updates")]
    return IndividualModel("logistic", Logistic, states=states, outputs=outputs, size=math.sqrt(count / DENSITY), dt=DT)


def our_rate(count: int, steps: int) -> tuple[float, int]:
    """Return individual steps per second through `simulate`, and the last number of individuals."""
    model, began = ours(count), time.process_time()
    run = eco.simulate(model, times=[steps * DT], seed=1)
    return run["updates"].item() / (time.process_time() - began), int(run["N"].item())


def in_mesa(x: np.ndarray, y: np.ndarray, side: float, experimental: bool, steps: int) -> tuple[float, np.ndarray]:
    """Return the rate of the same model in one of Mesa's two continuous spaces, and the crowding of its first step."""
    import mesa
    from mesa.experimental import continuous_space as new

    model = mesa.Model(seed=1)
    if experimental:
        space = new.ContinuousSpace([[0, side]] * 2, torus=True, random=model.random, n_agents=2 * len(x))
    else:
        space = mesa.space.ContinuousSpace(side, side, torus=True)

    def add(place: np.ndarray) -> None:
        if experimental:
            new.ContinuousSpaceAgent(space, model).position = place % side
        else:
            space.place_agent(mesa.Agent(model), tuple(place % side))

    def crowding(agent: mesa.Agent) -> float:
        if experimental:
            distances = agent.get_neighbors_in_radius(KERNEL.reach)[1]
        else:
            apart = np.abs(np.array([other.pos for other in space.get_neighbors(agent.pos, KERNEL.reach)]) - agent.pos)
            distances = np.hypot(*np.minimum(apart, side - apart).T)
        return (np.exp(-0.5 * (distances / KERNEL.width) ** 2).sum() - (not experimental)) / MASS

    for place in np.c_[x, y]:
        add(place)
    began, seen = time.process_time(), []
    for _ in range(steps):
        agents = list(model.agents)
        seen.append([crowding(agent) for agent in agents])
        for agent, crowd in zip(agents, seen[-1], strict=True):
            if model.random.random() < DT:
                add((agent.position if experimental else agent.pos) + model.rng.normal(0, DISPERSAL, 2))
            if model.random.random() < DT / DENSITY * crowd:
                if not experimental:
                    space.remove_agent(agent)
                agent.remove()
    return sum(map(len, seen)) / (time.process_time() - began), np.array(seen[0])


def against_mesa(count: int = 5000) -> None:
    import mesa

    run = ours(count).begin(seed=1)
    x, y, world = run.all.x, run.all.y, run.world
    print(f"{count:,} individuals, {len(world.pairs(x, y, KERNEL.reach)[0]) / count:.1f} neighbours each")
    rate, last = max(our_rate(count, 1000) for _ in range(3))
    print(f"  ecotone: {rate:,.0f} individual steps a second; {last:,} individuals after 1,000 steps")
    for name, experimental in (("ContinuousSpace", False), ("experimental ContinuousSpace", True)):
        theirs, crowding = max((in_mesa(x, y, world.width, experimental, 2) for _ in range(3)), key=lambda got: got[0])
        apart = np.abs(crowding / world.crowding(x, y, KERNEL) - 1).max()
        print(f"  Mesa {mesa.__version__}, {name}: {theirs:,.0f}; ratio {rate / theirs:,.0f}; agree to {apart:.0e}")


def at_size(count: int) -> None:
    """Print the cost and the peak of the memory that a run allocates, for each individual."""
    rate = max(our_rate(count, max(10, 5_000_000 // count))[0] for _ in range(2))
    tracemalloc.start()
    our_rate(count, 5)
    memory = f", {tracemalloc.get_traced_memory()[1] / count:.0f} bytes each"
    tracemalloc.stop()
    print(f"{count:>9,} individuals: {1e9 / rate:.0f} ns for a step of one{memory}", flush=True)


if __name__ == "__main__":
    our_rate(200, 2)  # compile, or load from the cache
    if sys.argv[1:]:
        at_size(int(sys.argv[1]))
    else:
        for size in (10_000, 100_000, 1_000_000):
            subprocess.run([sys.executable, __file__, str(size)], check=True)
        against_mesa()
