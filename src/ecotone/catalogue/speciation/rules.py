"""One run of the speciation model: its start, and what it reports."""

import math
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import listing
from ecotone.catalogue.speciation import diagnostics, events, rivalry
from ecotone.catalogue.speciation.table import BLOCK, LOCI_IN_A_WORD, MASS, NAMES, OPTIMUM, RIVALS, ROWS, TRAITS, U
from ecotone.individuals import Kernel, Population, Run, Runaway, cluster_labels, derived, gaussian_field

MOST = 50_000  # individuals. With narrow kernels, a unit of time costs the square of their number
_FASTEST = 1e4  # widths of the carrying capacity that the optimum may cross in a unit of time
_STREAMS = ("timing", "mating", "traits", "neutral loci", "dispersal")
CELLS, _OCCUPIED_CELLS = 40, 10


class Speciation(Run):
    """Individuals on the unit square, event by event."""

    lasting = ("branching_time",)

    def start(self) -> None:
        self._check()
        p, patches = self.p, np.zeros((1, 1))
        if "landscape" in self.data:
            patches = self.data["landscape"].field
        elif p.amplitude:
            patches = gaussian_field(self.random("landscape", seed=p.landscape_seed or None), self.world, p.l)
        along = np.linspace(0, 1, 8193 if p.cut < math.inf and p.sigma_s < math.inf else 0)
        masses = self.world.mass(Kernel("gaussian", p.sigma_s, cut=p.cut), along, along)
        self.habitat = (patches, masses, self._spans(), self.world.boundary_codes[0])
        self.populate(*self.world.scatter(self.random("start"), p.N))
        self._go(self.t)

    def _check(self) -> None:
        p = self.p
        if p.N > MOST:
            raise InputError(f"the limit is {MOST:,} individuals, and the start has {p.N:,.0f}. Lower K0 or N.")
        if not p.sexual and (wanted := [name for name in ("evolve_sigma_m", "evolve_m") if getattr(p, name)]):
            raise InputError(f"{listing(wanted)} needs mates. Set sexual=on.")
        if not p.sexual and (p.sigma_m < math.inf or p.m or p.c_mate):
            self.note("sigma_m, m and c_mate do nothing in asexual runs. Set sexual=on.")
        for name in ("sigma_d", "sigma_m"):
            if getattr(p, f"evolve_{name}") and not 0 < getattr(p, name) < math.inf:
                raise InputError(f"{name} evolves on a log scale, so give it a finite start above 0, such as 0.1.")
        if p.inheritance == "loci" and max(abs(p.u), abs(p.marker)) > p.trait_range:
            raise InputError(f"With loci, u and marker must start within trait_range, {p.trait_range:g}, of 0.")
        if abs(p.trend) + 2 * math.pi * abs(p.season_u) / p.period > _FASTEST * p.sigma_K:
            raise InputError(f"the limit on the optimum's speed is {_FASTEST:,.0f} sigma_K. Lower trend or season_u.")

    def _spans(self) -> np.ndarray:
        """Return the lowest and highest value that each trait's loci give, or NaN if it does not evolve."""
        p, sides = self.p, np.array([-1.0, 1.0])
        evolving = [True, p.evolve_sigma_d, p.evolve_sigma_m, p.evolve_m, p.sexual and p.assort_on == "marker"]
        distances = [math.log(each or 1) + p.log_range * sides for each in (p.sigma_d, p.sigma_m)]
        spans = np.array([p.trait_range * sides, *distances, sides, p.trait_range * sides])
        return np.where(np.array(evolving)[:, None], spans, np.nan)

    def populate(self, x: Any, y: Any, **traits: Any) -> None:
        """Put these individuals in the place of all others. Traits that are not given have their starting values."""
        count, room = len(x), 2 * len(x) + 5 * BLOCK
        words = TRAITS + -(-self.p.neutral_loci // LOCI_IN_A_WORD)
        self.table, self.genes = np.zeros((ROWS, room)), np.zeros((words, 2, room), dtype=np.int64)
        for name, values in ({name: getattr(self.p, name) for name in list(NAMES)[U:]} | traits).items():
            self.table[NAMES[name], :count] = values
        self.table[:U, :count] = x, y
        self.genes[TRAITS:, :, :count] = self.random("start of loci").integers(
            2**LOCI_IN_A_WORD, size=(count, 2, words - TRAITS)
        ).T  # fmt: skip
        for trait in np.flatnonzero(~np.isnan(self.habitat[2][:, 0])) if self.p.inheritance == "loci" else ():
            self._encode(int(trait), count)
        self.clock = np.zeros(1, events.CLOCK)
        starts = {"t": self.t, "renew": self.t, "census": self.t, "next": math.inf, "split": math.inf, "least": 1}
        for name, value in (starts | {"branching": math.nan, "sampling": True}).items():
            self.clock[name] = value
        self._go(-math.inf, count)

    def _encode(self, trait: int, count: int) -> None:
        """Give everybody the number of plus alleles that is nearest to their trait, at random loci."""
        (low, high), loci, values = self.habitat[2][trait], self.p.trait_loci, self.table[U + trait, :count]
        logged = list(NAMES)[U + trait].startswith("sigma")
        plus = np.round(2 * loci * ((np.log(values) if logged else values) - low) / (high - low))
        alleles = self.random("start of traits").permuted(np.arange(2 * loci) < plus[:, None], axis=1)
        self.genes[trait, :, :count] = (alleles.reshape(count, 2, loci) @ (1 << np.arange(loci, dtype=np.int64))).T
        values[:] = (np.exp if logged else np.asarray)(low + (high - low) * plus / (2 * loci))

    def _go(self, until: float, waiting: int = 0) -> None:
        streams = tuple(map(self.random, _STREAMS))
        events.advance(self.table, self.genes, self.clock, self.habitat, streams, self.numbers, until, waiting)

    def advance(self, until: float) -> None:
        self._go(until)
        while self.N() + 2 * BLOCK >= (room := self.table.shape[1]):
            if self.N() >= MOST:
                self.t = float(self.clock["t"][0])
                raise Runaway(f"the limit is {MOST:,} individuals in this model")
            more = min(room, MOST + 2 * BLOCK - room)
            self.table = np.pad(self.table, ((0, 0), (0, more)))
            self.genes = np.pad(self.genes, ((0, 0), (0, 0), (0, more)))
            self._go(until)
        self.taken = int(self.clock["events"][0])
        if not self.N():
            self.t = float(self.clock["t"][0])

    def death_rates(self) -> np.ndarray:
        if self.clock["sampling"][0]:
            rivalry.sum_rivals(self.table, self.N(), self.numbers)
        scarcity = [events.scarcity_at(self.table, i, self.t, self.numbers) for i in range(self.N())]
        return self._row(RIVALS) / self._row(MASS) * scarcity

    def _row(self, row: int) -> np.ndarray:
        return self.table[row, : self.N()]

    def _shift(self) -> float:
        return self.p.trend * self.t + self.p.season_u * math.sin(2 * math.pi * self.t / self.p.period)

    @derived
    def individuals(self) -> Population:
        return Population(**{name: self._row(row) for name, row in NAMES.items()})

    @derived
    def labels(self) -> np.ndarray:
        return cluster_labels(self._row(U), self.p.bandwidth)[0]

    @derived
    def alleles(self) -> np.ndarray:
        """The neutral alleles, as (individual, haplotype, locus)."""
        word, bit = np.divmod(np.arange(self.p.neutral_loci), LOCI_IN_A_WORD)
        return (self.genes[TRAITS + word, :, : self.N()] >> bit[:, None, None] & 1).T.astype(float, order="C")

    def N(self) -> int:
        return int(self.clock["count"][0])

    def trait(self) -> np.ndarray:
        return self._row(U)

    def trait_mean(self) -> float:
        return self._row(U).mean()

    def trait_sd(self) -> float:
        return self._row(U).std()

    def clusters(self) -> int:
        return self.labels.max(initial=-1) + 1

    def branched(self) -> bool:
        return self.clusters() > 1

    def branching_time(self) -> float:
        return self.clock["branching"][0]

    @derived
    def isolation(self) -> float:
        return diagnostics.isolation(self.table, self.labels, self.numbers) if self.p.sexual and self.N() else math.nan

    def speciated(self) -> bool:
        return self.isolation >= diagnostics.SPECIES

    def F_ST(self) -> float:
        return diagnostics.f_st(self.alleles, self.labels)

    def linkage(self) -> float:
        return diagnostics.linkage(self.alleles) if self.alleles.size else math.nan

    def heterozygosity(self) -> float:
        return diagnostics.heterozygosity(self.alleles).mean() if self.alleles.size else math.nan

    def maladaptation(self) -> float:
        return np.mean((self._row(U) - self._row(OPTIMUM) - self._shift()) ** 2)

    def occupied(self) -> float:
        return np.count_nonzero(self.density(_OCCUPIED_CELLS)) / _OCCUPIED_CELLS**2

    def dispersal(self) -> np.ndarray:
        return self._row(NAMES["sigma_d"]) if self.p.sigma_d else np.empty(0)

    def mating_distance(self) -> np.ndarray:
        return self._row(NAMES["sigma_m"]) if self.p.sigma_m < math.inf else np.empty(0)

    def assortment(self) -> np.ndarray:
        return self._row(NAMES["m"])

    def marker_trait(self) -> np.ndarray:
        return self._row(NAMES["marker"])

    def mean_sigma_d(self) -> float:
        return np.exp(np.log(self.dispersal()).mean()) if self.p.sigma_d else 0.0

    def mean_sigma_m(self) -> float:
        return np.exp(np.log(self.mating_distance()).mean()) if self.p.sigma_m < math.inf else math.nan

    def mean_m(self) -> float:
        return self.assortment().mean()

    def marker_sd(self) -> float:
        return self.marker_trait().std()

    def density(self, cells: int = CELLS) -> np.ndarray:
        return self.world.density(self._row(NAMES["x"]), self._row(NAMES["y"]), cells)

    def optimum(self) -> np.ndarray:
        p, (x, y) = self.p, np.broadcast_arrays(*self.world.centres(CELLS))
        patches = self.world.interpolate(self.habitat[0], x.ravel(), y.ravel()).reshape(x.shape)
        return p.slope * (x - 0.5) + p.curvature * (x - 0.5) ** 2 + p.amplitude * patches + self._shift()
