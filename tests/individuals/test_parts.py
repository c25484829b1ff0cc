"""The parts of individual-based models, against brute force, quadrature and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from ecotone import InputError
from ecotone import individuals as ind
from ecotone.individuals import Kernel, Population, World, loops

WORLDS = [World(10), World((10, 4), "reflecting"), World((3, 10), ("absorbing", "periodic"))]
KERNELS = [Kernel("gaussian", 0.2), Kernel("gaussian", 3), Kernel("gaussian", 0.5, cut=math.inf)]
KERNELS += [Kernel("parabolic", 1.2), Kernel("parabolic", 30), Kernel("disc", 2.5), Kernel("gaussian", math.inf)]
each_world = pytest.mark.parametrize("world", WORLDS, ids=repr)


def distances(world, x, y):
    """By trying every periodic image."""
    shifts = [[-side, 0, side] if ring else [0] for side, ring in zip(world.size, world.periodic, strict=True)]
    images = [np.hypot(x[:, None] - x + a, y[:, None] - y + b) for a in shifts[0] for b in shifts[1]]
    return np.min(images, axis=0)


@each_world
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_crowding_is_the_sum_over_all_others(world, kernel):
    random = np.random.default_rng(1)
    for count in (0, 1, 2, 17, 400):
        (x, y), weights, traits = world.scatter(random, count), random.random(count), random.normal(size=count)
        terms = kernel(distances(world, x, y)) * weights * np.exp(-((traits[:, None] - traits) ** 2) / 0.98)
        np.fill_diagonal(terms, 0)
        found = world.crowding(x, y, kernel, weights=weights, traits=traits, niche=0.7)
        np.testing.assert_allclose(found * world.mass(kernel, x, y), terms.sum(axis=1), rtol=1e-11, atol=1e-300)


@each_world
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_mass_is_the_integral_over_the_world(world, kernel):
    x, y = np.array([0, 0.1, 1.5, 2.9]), np.array([0, 3.9, 2, 0.3])
    across, up = world.centres(600)
    sums = [kernel(world.distance(across, up, *place)).mean() * world.area for place in zip(x, y, strict=True)]
    np.testing.assert_allclose(world.mass(kernel, x, y), sums, rtol=2e-3 if kernel.shape == "disc" else 1e-4)


def test_shifting_everybody_on_a_torus_changes_nothing():
    world, random = World((10, 7)), np.random.default_rng(2)
    x, y = world.scatter(random, 1000)
    for kernel in KERNELS:
        moved = world.place(x + random.uniform(-30, 30), y + random.uniform(-30, 30))
        np.testing.assert_allclose(world.crowding(*moved, kernel), world.crowding(x, y, kernel), rtol=1e-10)


@each_world
def test_pairs_are_those_within_each_radius(world):
    random = np.random.default_rng(3)
    x, y = world.scatter(random, 300)
    apart = distances(world, x, y) + np.diag(np.full(300, np.nan))
    for radii in (np.zeros(300), np.full(300, 0.6), random.lognormal(-1.5, 1.5, 300), np.full(300, np.inf)):
        i, j, distance = world.pairs(x, y, radii)
        assert sorted(zip(i, j, strict=True)) == list(zip(*np.nonzero(apart <= radii[:, None]), strict=True))
        np.testing.assert_allclose(distance, apart[i, j], atol=1e-12)


def test_neighbours_of_a_point_on_a_torus():
    world, found, squares = World(10), np.empty(301, np.int64), np.empty(301)
    x, y = world.scatter(np.random.default_rng(3), 300)
    cells = loops.cell_list(x, y, world.box, 1.0)
    for at in ((0.0, 9.9), (10.0, 10.0), (5.0, 0.2)):
        count = loops.neighbours(cells, *at, radius=1.5, found=found, squares=squares)
        assert sorted(found[:count]) == np.flatnonzero(world.distance(x, y, *at) <= 1.5).tolist()


def test_places_outside_the_world_are_refused():
    for x in (-0.1, 10.1, np.nan):
        with pytest.raises(InputError, match="outside the world"):
            World(10).crowding([1, x], [1, 1], KERNELS[0])


def test_exp_minus_is_exp():
    for x in [*np.random.default_rng(0).uniform(-700, 700, 200), 0.0, 1e-9, 0.3466]:
        assert loops.exp_minus(x) == pytest.approx(math.exp(-x), rel=2e-13, abs=0)
    assert loops.exp_minus(800.0) == loops.exp_minus(math.inf) == 0


@pytest.mark.parametrize("sd", [0.3, 1.5])
def test_each_edge_gives_its_distribution(sd):
    normal, images, count = stats.norm(0.2, sd), np.arange(-20, 21)[:, None], 20_000

    def ends(edge):
        return World(1, edge).disperse(np.random.default_rng(4), np.full(count, 0.2), np.full(count, 0.2), sd)[0]

    inside = normal.cdf(1) - normal.cdf(0)
    laws = {
        "periodic": lambda x: (normal.cdf(images + x) - normal.cdf(images)).sum(axis=0),
        "reflecting": lambda x: (normal.cdf(2 * images + x) - normal.cdf(2 * images - x)).sum(axis=0),
        "reprising": lambda x: (normal.cdf(x) - normal.cdf(0)) / inside,
    }
    for edge, law in laws.items():
        assert stats.kstest(ends(edge), law).pvalue > 1e-3, edge
    error = 4 * 0.5 / math.sqrt(count)
    assert np.isfinite(ends("absorbing")).mean() == pytest.approx(inside, abs=error)
    assert (ends("stopping") == 0).mean() == pytest.approx(normal.cdf(0), abs=error)


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (7, 4)])
@pytest.mark.parametrize("periodic", [True, False])
def test_exchange_moves_a_share_of_each_difference(shape, periodic):
    field, mobility = np.random.default_rng(5).random((2, *shape))
    expected = field.copy()
    for axis in (0, 1):
        flow = 0.25 * np.minimum(mobility, np.roll(mobility, -1, axis)) * (np.roll(field, -1, axis) - field)
        np.moveaxis(flow, axis, 0)[-1] *= periodic
        expected += flow - np.roll(flow, 1, axis)
    loops.diffuse(field, mobility, 0.25, periodic)
    np.testing.assert_allclose(field, expected, rtol=1e-13)


def test_a_long_step_of_diffusion_is_stable_and_damps_a_wave_at_its_rate():
    world = World((10, 5), ("periodic", "reflecting"))
    x, y = world.centres((80, 60))
    wave = np.sin(2 * np.pi * x / 10) * np.cos(np.pi * y / 5)
    field = 1 + wave
    world.diffuse(field, 0.5, 2.0)
    np.testing.assert_allclose(field, 1 + wave * math.exp(-2 * (np.pi / 5) ** 2), atol=5e-4)
    assert field.mean() == pytest.approx(1, rel=1e-13)
    with pytest.raises(InputError, match="10,000 substeps"):
        world.diffuse(field, 1e6, 1)
    spike = np.zeros((9, 9))
    spike[4, 4] = 1
    loops.diffuse(spike, np.ones((9, 9)), share=0.9, periodic=True)
    assert spike.min() >= 0
    assert spike.sum(axis=1) @ np.arange(-4, 5) ** 2 == pytest.approx(2 * 0.9)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_a_patch_covers_each_cell_once_at_its_shortest_distance(kernel):
    world, shape = World((6, 9.1)), (8, 13)
    (x, y), patch, field = world.centres(shape), world.patch(kernel, shape), np.random.default_rng(6).random(shape)
    for i, j in ((0, 0), (7, 12), (3, 1), (0, 6), (4, 6)):
        weights, laid = kernel(world.distance(x, y, x[i, 0], y[0, j])), np.zeros(shape)
        loops.deposit(laid, i, j, patch, 2.0)
        np.testing.assert_allclose(laid, 2 * weights, atol=1e-12)
        assert loops.gather(field, i, j, patch) == pytest.approx((field * weights).sum())


@pytest.mark.parametrize("high", range(1, 13))
def test_a_patch_of_any_height(high):
    random = np.random.default_rng(high)
    field, patch, laid = random.random((5, 14)), random.random((3, high)), np.zeros((5, 14))
    laid[[3, 4, 0], 7 - high // 2 : 7 - high // 2 + high] = patch
    assert loops.gather(field, 4, 7, patch) == pytest.approx((field * laid).sum(), rel=1e-13)
    expected = field + 2 * laid
    loops.deposit(field, 4, 7, patch, 2.0)
    np.testing.assert_allclose(field, expected, rtol=1e-14)


def test_fields_and_individuals_meet():
    world = World((4, 2), ("reflecting", "periodic"))
    x, y = world.centres((8, 4))
    assert world.interpolate(3 * x + y, [1.1, 0.0], [0.9, 0.0]) == pytest.approx([4.2, 0.75 + 1])
    density = world.density([0.1, 4.0, 4.0], [0.1, 2.0, 1.9], (8, 4), weights=[1, 2, 3])
    assert (density[0, 0], density[7, 3], density.mean() * world.area) == (4, 20, 6)


def test_perlin_noise_spans_its_range_and_joins_up():
    field = ind.perlin_field(np.random.default_rng(7), World(112), 20, 224)
    assert (field.min(), field.max()) == (-1, 1)
    for axis in (0, 1):
        steps = np.abs(field - np.roll(field, 1, axis))
        assert steps.take(0, axis).max() <= steps.take(range(1, 224), axis).max() < 0.15


def test_a_population_keeps_its_columns_together():
    herd = Population(x=[0.0, 1, 2], y=0.0, kind=[5, 6, 7], genes=np.eye(3))
    young = herd.offspring(np.array([2, 0, 1]))
    young.x = [0.5, np.nan, 2.5]
    herd.remove(herd.kind == 6)
    herd.add(young)
    assert (herd.x.tolist(), herd.kind.tolist()) == ([0, 2, 0.5, 2.5], [5, 7, 5, 7])
    assert herd.genes.argmax(axis=1).tolist() == [0, 2, 0, 2]
    with pytest.raises(InputError, match="whole numbers"):
        herd.kind = 0.5
    with pytest.raises(AttributeError, match="no column 'knd'"):
        herd.knd = 1
    with pytest.raises(ind.Runaway, match="5,000,000 individuals"):
        herd.offspring(np.full(4, 2**62))


def test_mutation_and_inheritance_have_their_moments():
    random, count = np.random.default_rng(8), 4000
    steps = np.log(ind.mutate(random, np.ones(count), 0.5, 0.2, log=True))
    assert stats.binomtest(np.count_nonzero(steps), count, 0.5).pvalue > 1e-3
    assert stats.kstest(steps[steps != 0], stats.norm(0, 0.2).cdf).pvalue > 1e-3
    assert stats.kstest([loops.blend(random, 1.0, 2.0) for _ in range(count)], stats.norm(1.5, 0.5).cdf).pvalue > 1e-3
    # The first locus is 1 in both haplotypes, the second in one, and the third in neither.
    gametes = np.array([loops.gamete(random, 0b011, 0b001, 3, 0.1) for _ in range(count)])
    for locus, chance in enumerate((0.9, 0.5, 0.1)):
        assert stats.binomtest(int((gametes >> locus & 1).sum()), count, chance).pvalue > 1e-3


def test_pick_follows_the_weights():
    random, weights = np.random.default_rng(9), np.arange(100.0) % 7
    counts = np.bincount([loops.pick(random, weights) for _ in range(6000)], minlength=100)
    assert counts[weights == 0].sum() == 0
    assert stats.chisquare(counts[weights > 0], 6000 * weights[weights > 0] / weights.sum()).pvalue > 1e-3
    assert loops.pick(random, np.zeros(3)) == -1


@pytest.mark.parametrize(("strength", "reach"), [(math.inf, math.inf), (1.0, 2.0)])
def test_imitation_follows_distance_and_payoff(strength, reach):
    world, random, rounds = World(10), np.random.default_rng(10), 4000
    x, y, payoffs = np.array([0.5, 9.5, 3.0]), np.zeros(3), np.array([0.0, 1.0, 0.4])
    weights = np.exp(-(distances(world, x, y) ** 2) / (2 * reach**2)) * (1 - np.eye(3))
    gains = payoffs - payoffs[:, None]
    copying = gains > 0 if strength == math.inf else 1 / (1 + np.exp(-gains))
    expected, counts = 0.6 * weights / weights.sum(axis=1, keepdims=True) * copying, np.zeros((3, 3))
    for _ in range(rounds):
        counts[loops.imitate(random, payoffs, 0.6, strength, x, y, world.box, reach)] += 1
    assert np.all(np.abs(counts / rounds - expected) <= 4 * np.sqrt(expected * (1 - expected) / rounds))
