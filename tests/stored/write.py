"""Write a small result of each kind into a folder, as in `python tests/stored/write.py 2`. What exists is kept."""

import contextlib
import shlex
import sys
import tempfile
from pathlib import Path

from ecotone.cli import main

FILES = {
    "pond.toml": '[parameters]\nF = 0.5\n[states]\nP = 0.2\n[rates]\nP = "F - P + P^8/(1 + P^8)"\n',
    "map.toml": '[parameters]\nr = 3\n[states]\nx = 0.5\n[next]\nx = "x*exp(r*(1 - x))"\n',
    "trait.toml": '[parameters]\nx = 0.5\n[states]\nN = 1\n[[evolving]]\nstates = ["N"]\ntraits = { x = [-1, 1] }\n'
    '[rates]\nN = "N*(1 - x^2 - sum(N[j]))"\n',
    "cubes.toml": 'until = 3\n[parameters]\nr = 1\n[states]\nN = 1\n[next]\nN = "r*N"\n',
    "cubes.csv": "time,N\n1,2\n2,4\n3,8\n",
    "counts.toml": 'columns = ["N"]\n',
    "counts.csv": "year,N\n" + "".join(f"{2000 + k},{k % 3 + k / 4 + k * k % 5}\n" for k in range(20)),
    "flows.csv": "from,to,flow\nimport,algae,10\nalgae,fish,2\nalgae,respiration,8\nfish,export,2\n",
}
COMMANDS = {
    "simulation": "simulate pond.toml --until 5 --every 1",
    "equilibria": "equilibria pond.toml",
    "thresholds": "thresholds pond.toml --vary F=0.2:0.9",
    "evolution": "evolve trait.toml --types 0 --resolution 8",
    "fit": "fit cubes.toml cubes.csv --free r --starts 2",
    "optimum": "optimize pond.toml --vary F=0.1,0.2,0.3 --maximize P",
    "sensitivity": "sensitivity pond.toml --method local",
    "scales": "coarsen pond.toml --until 10 --every 1",
    "hysteresis": "hysteresis pond.toml --vary F=0.2:0.9:8",
    "early_warnings": "early-warnings pond.toml --vary F=0.2:0.6:5",
    "attractors": "attractors pond.toml --starts 4",
    "lyapunov": "lyapunov map.toml",
    "orbits": "orbits map.toml --vary r=1.5,2.3 --points 4",
    "portrait": "portrait corruption --set strategies=PB --starts 4",
    "estimate": "estimate mortality --set t_max=12",
    "statespace": "statespace counts.toml counts.csv",
    "flows": "flows flows.csv",
    "flow_networks": "flows networks",
    "collapse": "collapse",
    "life_history": "life-history cannibalism --at-ages 10,100",
    "demography": "demography cannibalism",
    "distribution": "distribution cannibalism --until 10 --every 5",
}

if __name__ == "__main__":
    folder = Path(__file__).resolve().parent / sys.argv[1]
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("networks").mkdir()
        for name, text in (FILES | dict.fromkeys(["networks/a.csv", "networks/b.csv"], FILES["flows.csv"])).items():
            Path(name).write_text(text, encoding="utf-8")
        for kind, command in COMMANDS.items():
            if not (path := folder / f"{kind}.nc").exists() and main([*shlex.split(command), "-o", str(path)]):
                sys.exit(f"This failed: ecotone {command}")
