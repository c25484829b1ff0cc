"""CPU time of the harvesters and soil models, without compilation: python benchmarks/resources.py"""

import time

import ecotone as eco


def seconds(name: str, output: str, until: float, **values: float) -> float:
    model = eco.load(name, **values)
    eco.simulate(model, times=[1], outputs=output, seed=1)
    began = time.process_time()
    eco.simulate(model, times=[until], outputs=output, seed=1)
    return time.process_time() - began


def main() -> None:
    for side, cell, consumers, until in ((112, 1, 128, 15_000), (225, 0.5, 512, 200)):
        spent = seconds("harvesters", "yield", until, side=side, cell=cell, consumers=consumers, h=0.6)
        print(f"harvesters, side {side}, cell {cell}: {spent:.2f} s, {1e5 * spent / until:.0f} us a step")
    for side, until in ((50, 2160), (500, 48)):
        spent = seconds("soil", "co2_total", until, side=side, occupancy=0.9)
        print(f"soil, side {side}: {spent:.2f} s, {1e9 * spent / until / side**2:.0f} ns a site and hour")


if __name__ == "__main__":
    main()
