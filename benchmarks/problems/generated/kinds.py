"""Kinds of problem from several fields. Each draws its size and coefficients.

`probability` is the tail that will be asked for. Only a kind that must balance its parts uses it.
"""

import math

import numpy as np
from scipy import integrate, signal, special, stats
from scipy.special import ndtr

from benchmarks.problems.generated.base import (
    FACTOR,
    FACTOR_MASSES,
    Rng,
    Scored,
    any_of,
    log_uniform,
    share_of,
    size,
    total_of,
    whole_tail,
)
from workflow.problems import answers
from workflow.problems.benchmarks import normals
from workflow.problems.hard import longest_run, random_sum


def orthant(rng: Rng, probability: float) -> Scored:
    """The least of shifted normals that have one common factor."""
    n, common = size(rng, 2, 60), math.sqrt(rng.uniform(0.1, 0.8))
    shifts, own = rng.normal(0, 0.4, n), math.sqrt(1 - common**2)
    return Scored(
        normals(n + 1),
        lambda x: (common * x[:, :1] + own * x[:, 1:] + shifts).min(axis=1),
        lambda t: ndtr((common * FACTOR + shifts[:, None] - t) / own).prod(axis=0) @ FACTOR_MASSES,
    )


def loans(rng: Rng, probability: float) -> Scored:
    """The loss on loans of unequal whole sizes, whose defaults share one factor."""
    n, common = size(rng, 25, 200), rng.uniform(0.2, 0.6)
    sizes, own = log_uniform(rng, 1, 12, n).astype(int), math.sqrt(1 - common**2)
    limits = -special.ndtri(log_uniform(rng, 0.002, 0.04, n))
    masses = total_of(sizes, ndtr((common * FACTOR - limits[:, None]) / own)) @ FACTOR_MASSES
    return Scored(
        normals(n + 1),
        lambda x: (common * x[:, :1] + own * x[:, 1:] > limits) @ sizes,
        whole_tail(masses),
        whole=True,
    )


def voting(rng: Rng, probability: float) -> Scored:
    """The k-th largest ratio of a lognormal load to a lognormal strength."""
    n = size(rng, 4, 30)
    k, (loads, strengths) = rng.integers(2, min(n, 5) + 1), rng.uniform(0.1, 0.3, (2, n))
    centers, spreads = rng.normal(0, 0.07, n), np.hypot(loads, strengths)

    def ratio(x: np.ndarray) -> np.ndarray:
        return np.exp(np.sort(centers + loads * x[:, :n] - strengths * x[:, n:])[:, -k])

    def tail(t: float) -> float:
        chances = ndtr((centers - math.log(max(t, 1e-300))) / spreads)
        return total_of(np.ones(n, int), chances)[k:].sum()

    return Scored(normals(2 * n), ratio, tail)


def cells(rng: Rng, probability: float) -> Scored:
    """The worst of many like linear cells, plus one shared input."""
    n, shared = size(rng, 12, 80), rng.uniform(0.1, 0.8)
    slopes = rng.uniform(0.3, 1, size(rng, 1, 4))
    slopes /= np.linalg.norm(slopes)

    def modes(x: np.ndarray) -> np.ndarray:
        return shared * x[:, :1] + x[:, 1:].reshape(len(x), n, -1) @ slopes

    return Scored(
        normals(1 + n * len(slopes)),
        lambda x: modes(x).max(axis=1),
        lambda t: any_of(np.tile(ndtr(shared * FACTOR - t), (n, 1))) @ FACTOR_MASSES,
        modes=modes,
    )


def vibration(rng: Rng, probability: float) -> Scored:
    """The peak of a damped process that white noise drives."""
    n, memory = size(rng, 10, 120), rng.uniform(0.5, 0.98)
    noise, (nodes, weights) = math.sqrt(1 - memory**2), special.roots_sh_legendre(160)

    def tail(t: float) -> float:
        width = max(t + 6, 0)  # a path below -6 is too far off to count
        states = np.append(width * nodes - 6, 0)
        steps = (states - memory * states[:, None]) / noise
        moves = np.exp(-(steps**2) / 2) * np.append(weights, 0) * width / (noise * math.tau**0.5)
        exits = crossed = ndtr((memory * states - t) / noise)
        for _ in range(n - 1):
            crossed = exits + moves @ crossed
        return crossed[-1]

    return Scored(normals(n), lambda x: signal.lfilter([noise], [1, -memory], x).max(axis=1), tail)


def claims(rng: Rng, probability: float) -> Scored:
    """An insurer's total: a Poisson number of gamma claims, up to a most."""
    rate, shape, most = log_uniform(rng, 1, 8), float(rng.choice([1, 2, 4])), size(rng, 10, 40)
    counts = np.arange(1, 200)
    masses, shapes = stats.poisson.pmf(counts, rate), shape * counts.clip(max=most)
    return Scored(
        [stats.poisson(rate)] + [stats.gamma(shape)] * most,
        random_sum,
        lambda t: masses @ special.gammaincc(shapes, t) if t > 0 else 1,
    )


def pipeline(rng: Rng, probability: float) -> Scored:
    """The longest run of failed pumping stations along a line."""
    n, length = size(rng, 10, 80), rng.integers(2, 7)
    chances = (probability / n) ** (1 / length) * log_uniform(rng, 0.7, 1.6, n)
    return Scored(
        [stats.bernoulli(chance) for chance in chances],
        longest_run,
        lambda t: answers.run_of_ones(list(chances), math.ceil(t)) if t > 0 else 1,
        whole=True,
    )


def delays(rng: Rng, probability: float) -> Scored:
    """The log of a weighted sum of delays with Lévy's law, whose tail is too heavy for a mean."""
    weights = log_uniform(rng, 0.1, 10, size(rng, 2, 40))
    return Scored(
        [stats.levy()] * len(weights),
        lambda x: np.log(x @ weights),
        lambda t: special.erf(np.sqrt(weights / 2).sum() * math.exp(-t / 2)),
    )


def false_alarm(rng: Rng, probability: float) -> Scored:
    """An F statistic under its null hypothesis."""
    k, m = size(rng, 1, 8), size(rng, 8, 60)
    return Scored(
        normals(k + m),
        lambda x: (x[:, :k] ** 2).mean(axis=1) / (x[:, k:] ** 2).mean(axis=1),
        lambda t: special.fdtrc(k, m, max(t, 0)),
    )


def counts(rng: Rng, probability: float) -> Scored:
    """The weighted number of failures among parts with unequal chances."""
    n = size(rng, 12, 80)
    weights, chances = rng.integers(1, 6, n), log_uniform(rng, 0.004, 0.15, n)
    return Scored(
        [stats.bernoulli(chance) for chance in chances],
        lambda x: x @ weights,
        whole_tail(total_of(weights, chances)),
        whole=True,
    )


def waiting(rng: Rng, probability: float) -> Scored:
    """The longest wait of a queue's first customers, from exponential services and gaps."""
    n, load = size(rng, 20, 100), rng.uniform(0.4, 0.9)

    def longest(x: np.ndarray) -> np.ndarray:
        work = np.cumsum(x[:, :n] - x[:, n:], axis=1)
        return (work - np.minimum.accumulate(work, axis=1).clip(max=0)).max(axis=1)

    def step(wait: np.ndarray, later: np.ndarray) -> np.ndarray:
        rise = later - wait
        up, down = np.exp(-rise.clip(min=0)), np.exp(load * rise.clip(max=0))
        return (load * up + (1 - down)) / (1 + load)

    return Scored(
        [stats.expon()] * n + [stats.expon(scale=1 / load)] * n,
        longest,
        lambda t: answers.passage(step, n, 0, t) if t > 0 else 1,
    )


def decoder(rng: Rng, probability: float) -> Scored:
    """The number of wrong bits in a frame, each the sign of a sum of noisy copies."""
    bits, copies = size(rng, 8, 48), int(rng.integers(2, 5))
    chance = share_of(probability, 1 / bits)
    noise = math.sqrt(copies) / -special.ndtri(chance)
    return Scored(
        normals(bits * copies),
        lambda x: ((1 + noise * x).reshape(len(x), bits, copies).sum(axis=2) < 0).sum(axis=1),
        whole_tail(stats.binom.pmf(np.arange(bits + 1), bits, chance)),
        whole=True,
        limit=1,
    )


def conjunction(rng: Rng, probability: float) -> Scored:
    """How near two satellites pass, as minus the log of a distance: the event is a small ball."""
    dim, miss = size(rng, 2, 6), rng.uniform(1, 6)
    center = np.full(dim, miss / math.sqrt(dim))
    return Scored(
        normals(dim),
        lambda x: -np.log(np.linalg.norm(x - center, axis=1)),
        lambda t: special.chndtr(math.exp(-2 * t), dim, miss**2),
    )


def outage(rng: Rng, probability: float) -> Scored:
    """The deepest fade, in decibels, over radio hops that each add up several Rayleigh paths."""
    gains, paths = log_uniform(rng, 0.6, 1.6, size(rng, 1, 10)), size(rng, 2, 8)

    def fades(x: np.ndarray) -> np.ndarray:
        return -10 * np.log10(gains * x.reshape(len(x), -1, paths).sum(axis=2))

    return Scored(
        [stats.expon()] * (len(gains) * paths),
        lambda x: fades(x).max(axis=1),
        lambda t: any_of(special.gammainc(paths, 10 ** (-t / 10) / gains)),
        modes=fades,
    )


def clock_skew(rng: Rng, probability: float) -> Scored:
    """The range of the times at which a clock's edge reaches its registers."""
    n = size(rng, 3, 40)

    def tail(t: float) -> float:
        later = ndtr(-FACTOR)  # given the earliest, that another is later, and later by t
        beyond = np.tile(ndtr(-FACTOR - max(t, 0)) / later, (n - 1, 1))
        density = n * stats.norm.pdf(FACTOR) * later ** (n - 1)
        return integrate.trapezoid(density * any_of(beyond), FACTOR)

    return Scored(normals(n), lambda x: np.ptp(x, axis=1), tail)


def coverage(rng: Rng, probability: float) -> Scored:
    """The widest gap between sensors that lie at random on a ring (Stevens 1939)."""
    n = size(rng, 5, 60)
    k = np.arange(1, n + 1)

    def widest(x: np.ndarray) -> np.ndarray:
        x = np.sort(x)
        return np.diff(x, append=x[:, :1] + 1).max(axis=1)

    def tail(t: float) -> float:
        terms = special.binom(n, k) * (1 - k * max(t, 0)).clip(min=0) ** (n - 1)
        return terms @ (-1.0) ** (k + 1) if t > 1 / n else 1

    return Scored([stats.uniform()] * n, widest, tail)
