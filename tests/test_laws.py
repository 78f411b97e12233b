"""An input's law is followed exactly, or the result says that it could not be."""

import math
import pickle
import warnings

import numpy as np
import pytest
from helpers import assert_right, first, total
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import ce
from benchmarks import laws
from ce.inputs import Space, input_doubts

NORMAL = stats.norm()
SMALL = {"budget": 10_000, "rng": 0}


def as_method(function):
    return lambda self, x: function(x)


def custom(base=stats.rv_continuous, bounds=None, **methods):
    """A subclass that defines just these methods."""
    members = {f"_{name}": as_method(f) for name, f in methods.items()}
    return type("custom", (base,), members)(**bounds or {})


def rising(x):
    return 1 - np.exp(-x)


def two_parts(method, share=0.001, place=300):
    return lambda x: (
        (1 - share) * getattr(NORMAL, method)(x) + share * getattr(NORMAL, method)(x - place)
    )


@np.vectorize
def by_quadrature(x):
    return integrate.quad(lambda t: math.exp(-t * t / 2), -np.inf, x)[0] / math.sqrt(2 * math.pi)


LOAD = custom(
    bounds={"a": 0},
    cdf=lambda x: 0.98 + 0.02 * rising(x),
    ppf=lambda q: -np.log(np.minimum((1 - q) / 0.02, 1)),
)
ROWS = {
    "only _cdf": (custom(bounds={"a": 0}, cdf=rising)(), 10, math.exp(-10)),
    "only _cdf, and no bounds": (custom(cdf=rising), 10, math.exp(-10)),
    "only _sf": (custom(bounds={"a": 0}, sf=lambda x: np.exp(-x)), 20, math.exp(-20)),
    "only _pdf": (custom(bounds={"a": 0}, pdf=lambda x: np.exp(-x)), 100, math.exp(-100)),
    "a cdf by quadrature": (custom(pdf=NORMAL.pdf, cdf=by_quadrature), 8, NORMAL.sf(8)),
    "periodic": (stats.vonmises(4), 2.5, stats.vonmises(4).sf(2.5)),
    "periodic and narrow": (
        stats.vonmises(100),
        0.4,
        integrate.quad(stats.vonmises(100).pdf, 0.4, 3)[0],
    ),
    "a far part": (custom(pdf=two_parts("pdf"), cdf=two_parts("cdf"))(), 4, two_parts("sf")(4)),
    "an atom": ([LOAD(), NORMAL], 10, 0.02 * math.exp(-9.5)),
    "uneven values": (stats.rv_discrete(values=([0.2, 0.9, 1.5], [0.99, 0.009, 0.001])), 0.9, 0.01),
    "a shifted lattice": (stats.poisson(3, loc=0.1), 10, stats.poisson(3).sf(9)),
    "array shapes": (stats.poisson_binom(np.linspace(0.01, 0.1, 100)), 20, 3.6390e-7),
    "a nested nominal law": (
        [ce.models.ParetoSum(2).nominal],
        1e8,
        ce.models.ParetoSum(2).probability(1e8),
    ),
    "a histogram": (stats.rv_histogram(([999, 0, 1], [0, 1, 2, 3])), 2.999, 1e-6),
    "a newer mixture": (
        stats.Mixture([stats.Normal(), stats.Normal(mu=1e4)], weights=[1, 1e-20]),
        30,
        1e-20,
    ),
    "a very deep tail": (stats.gamma(2), 650, 651 * math.exp(-650)),
}


@pytest.mark.parametrize(("inputs", "threshold", "truth"), ROWS.values(), ids=ROWS)
def test_awkward_laws(inputs, threshold, truth):
    assert_right(ce.probability(total, inputs, threshold, **SMALL), truth)


@pytest.mark.parametrize(
    ("law", "threshold", "remedy"),
    [
        (custom(bounds={"a": 0}, cdf=rising), 33, "Define its _pdf"),
        (custom(pdf=lambda x: 0.999 * NORMAL.pdf(x)), 4, "define _cdf"),
        (custom(pdf=NORMAL.pdf, cdf=stats.norm(0, 1.1).cdf), 4, "disagree"),
        (custom(cdf=lambda x: special.ndtr(x).astype("f4")), 5, "Define its _pdf"),
        (stats.beta(2, 0.5), 1 - 1e-15, "floats cannot tell"),
    ],
)
def test_a_law_that_cannot_resolve_the_event_is_named(law, threshold, remedy):
    with pytest.warns(ce.UnreliableEstimateWarning, match=f"input load .*{remedy}"):
        ce.probability(lambda load: load, {"load": law}, threshold, **SMALL)


def test_a_law_that_ends_before_the_event_is_named():
    space = Space({"load": custom(bounds={"a": 0}, cdf=rising), "other": stats.gamma(2)})
    (doubt,) = input_doubts(space, np.empty((0, 2)), np.empty(0), -np.inf, np.inf)
    assert "input load" in doubt


def test_a_part_of_the_event_that_a_law_cannot_reach_is_not_passed_over():
    inputs = [NORMAL, custom(bounds={"a": 0}, cdf=rising)]
    with pytest.warns(ce.UnreliableEstimateWarning, match="input x1"):
        ce.probability(lambda x: np.maximum(x[:, 0], x[:, 1] / 4), inputs, 10, **SMALL)


def test_a_mean_that_lies_beyond_what_a_law_resolves():
    with pytest.warns(ce.UnreliableEstimateWarning, match="input x0"):
        ce.expectation(first, custom(bounds={"a": 1}, cdf=lambda x: 1 - x**-1.1), **SMALL)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (custom(), "define _pdf or _cdf"),
        (custom(pdf=lambda x: np.exp(-x * x)), "does not integrate to 1"),
        (custom(pdf=lambda x: np.exp(-x)), "a= and b="),
        (custom(cdf=lambda x: 0.9 * NORMAL.cdf(x)), "from 0 to 1"),
        (custom(cdf=lambda x: NORMAL.cdf(x) - NORMAL.pdf(9 * x - 9)), "falls near"),
        (custom(stats.rv_discrete, pmf=lambda k: 0.5**k), "do not sum to 1"),
    ],
)
def test_what_is_no_law_is_refused(law, message):
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        Space({"load": law})
    assert "load" in str(caught.value)


@pytest.mark.parametrize(
    "law",
    [
        *(
            stats.nbinom(0.5, 1e-6),
            stats.zipf(1.5),
            stats.binom(10**9, 0.3),
            stats.geom(1e-9, loc=0.25),
        ),
        *(stats.randint(-5, 10**7), stats.dlaplace(1e-5), stats.yulesimon(0.5)),
    ],
    ids=lambda law: law.dist.name,
)
def test_discrete_laws_too_wide_to_list(law):
    u = np.linspace(-5, 5, 41)
    x = Space(law).values(u[:, None])[:, 0]
    assert (law.pmf(x) > 0).all()
    above = (
        (lambda k: special.zeta(1.5, k + 1) / special.zeta(1.5))
        if law.dist.name == "zipf"
        else law.sf
    )
    assert (-special.ndtri(above(x - 1)) < u + 1e-5).all()
    assert (-special.ndtri(above(x)) > u - 1e-5).all()


def test_a_space_pickles_whatever_its_laws():
    data = np.random.default_rng(0).standard_normal((2, 30))
    copula = ce.StudentCopula([stats.gaussian_kde(data[0]), stats.zipf(3)], np.eye(2), df=3)
    space = Space([custom(cdf=rising), stats.gumbel_r(), copula, stats.gaussian_kde(data)])
    u = np.random.default_rng(0).standard_normal((5, 6))
    before = u.copy()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(space)).values(u), space.values(u))
    np.testing.assert_array_equal(u, before)


# Laws built at random. The probability that the map gives an event is found exactly, by bisection
# on its normal, so these tests are far finer than a run of the estimator would be.

SHAPES = [NORMAL, stats.expon(), stats.uniform(), stats.t(2), stats.gamma(0.4), stats.triang(0.3)]
POWERS = st.integers(-120, 120).map(lambda tenths: 10 ** (tenths / 10))
SHARES = st.sampled_from([0.4, 1e-2, 1e-4, 1e-7, 1e-10])
PLACES = st.sampled_from([0, 0.5, 3, -7, 40, 300, -2e3, 1e6])
CONTINUOUS = st.tuples(
    SHARES, st.sampled_from([*SHAPES, "atom"]), PLACES, st.sampled_from([0.01, 1, 20])
)
DISCRETE = st.tuples(
    SHARES,
    st.sampled_from(
        [stats.poisson(3), stats.geom(0.001), stats.randint(0, 1), stats.binom(50, 0.3)]
    ),
    st.sampled_from([0, 7, 300, 10**5, 10**9]),
)
METHODS = st.sampled_from(["pdf", "cdf", "pdf cdf", "cdf sf", "pdf cdf sf"])


def mixture(parts):
    shares = [1 - sum(share for share, _ in parts[1:]), *(share for share, _ in parts[1:])]
    return lambda method: (
        lambda x: sum(
            share * getattr(law, method)(x) for share, (_, law) in zip(shares, parts, strict=True)
        )
    )


class Atom:
    def __init__(self, at):
        self.pdf, self.cdf, self.sf = (
            np.zeros_like,
            lambda x: 1.0 * (x >= at),
            lambda x: 1.0 * (x < at),
        )


def check_tails(law, truth, points):
    """Each tail is right to 1e-4, or doubted. Return how many were right and not doubted."""
    try:
        space = Space(law)
    except ValueError:
        if "_cdf" in vars(type(getattr(law, "dist", law))):
            raise
        return 0
    low, high = np.full(len(points), -40.0), np.full(len(points), 40.0)
    for _ in range(60):
        middle = (low + high) / 2
        within = space.values(middle[:, None])[:, 0] <= points
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    x = space.values(np.linspace(-9, 9, 2001)[:, None])[:, 0]
    assert (np.diff(x) >= -4 * np.spacing(np.abs(x[1:]))).all()
    right = 0
    for u, at in zip(low, points, strict=True):
        true, ours = truth("cdf" if u < 0 else "sf")(at), special.ndtr(-abs(u))
        beyond = np.array([[u + math.copysign(1e-6, u)]])
        if max(true, ours) > 1e-13 and not input_doubts(
            space, beyond, np.ones(1), special.log_ndtr(-abs(u)), 1e-4
        ):
            assert ours == pytest.approx(true, rel=2e-4, abs=0), f"at {at}"
            right += 1
    return right


@pytest.mark.slow
@settings(phases=[Phase.generate])  # shrinking would take minutes
@given(st.sampled_from(SHAPES), st.lists(CONTINUOUS, max_size=2), POWERS, METHODS)
def test_no_random_continuous_law_is_wrong_and_undoubted(main, others, unit, methods):
    def placed(shape, place, width):
        if shape == "atom":
            return Atom(place * unit)
        return shape.dist(*shape.args, loc=place * unit, scale=width * unit)

    parts = [(1, placed(main, 0, 1)), *((share, placed(*rest)) for share, *rest in others)]
    truth = mixture(parts)
    centers = np.array([0, *(place for _, _, place, _ in others)])
    points = (
        unit
        * (centers[:, None] + [-50, -6, -1, -1e-3, 0, 1e-6, 0.01, 0.9, 0.999, 5, 25, 1e4]).ravel()
    )
    with warnings.catch_warnings(action="ignore"):
        right = check_tails(custom(**{m: truth(m) for m in methods.split()}), truth, points)
    assert right or methods == "pdf"  # which cannot show an atom, and may miss a part


@pytest.mark.slow
@settings(phases=[Phase.generate])
@given(st.lists(DISCRETE, min_size=1, max_size=3), st.sampled_from([0, 0.1, -2.7]), METHODS)
def test_no_random_discrete_law_is_wrong_and_undoubted(parts, loc, methods):
    truth = mixture([(share, law.dist(*law.args, loc=place)) for share, law, place in parts])
    own = {m: truth(m) for m in methods.replace("pdf", "pmf").split()}
    law = custom(stats.rv_discrete, **own)(loc=loc)
    points = (
        loc + np.add.outer([place for *_, place in parts], [-1, 0, 1, 10, 19, 40, 9000]).ravel()
    )
    with warnings.catch_warnings(action="ignore"):
        right = check_tails(law, lambda m: lambda x: truth(m)(round(x - loc)), points)
    assert right or methods == "pdf" or len(Space(law).groups[0][0].values) == 1


def test_atoms_and_gaps_are_kept_exactly():
    truth = mixture([(1, stats.uniform()), (0.01, Atom(1.7)), (1e-9, stats.uniform(2, 1))])
    for methods in (["cdf"], ["pdf", "cdf"]):
        space = Space(custom(**{m: truth(m) for m in methods}))
        edges = special.ndtri([0.99 - 1e-9, 1 - 1e-9])
        near = np.add.outer(edges, np.outer([-1, 1], np.geomspace(1e-13, 1, 200)))
        x = space.values(near.reshape(-1, 1))
        assert set(x[(x > 1 + 1e-12) & (x < 2 - 1e-6)]) == {1.7}
        assert x.min() >= 0 and x.max() <= 3


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("share", [1e-13, 2e-15])
def test_a_narrow_part_keeps_the_flanks_that_its_cdf_rounds_away(share, side):
    part = stats.norm(side * 3333, 1e-3)
    truth = mixture([(1, NORMAL), (share, part)])
    space = Space(custom(pdf=truth("pdf"), cdf=truth("cdf")))
    z = np.array([-3.0, 0, 3, 6])
    u = -side * special.ndtri(share * NORMAL.sf(z))
    found = side * (space.values(u[:, None])[:, 0] - part.mean()) / part.std()
    np.testing.assert_allclose(found, z, atol=1e-3)


def test_the_steps_of_an_empirical_cdf_are_its_data_to_the_last_digit():
    data = np.sort(np.append(np.random.default_rng(0).lognormal(size=39), 0.1 + 0.2))
    space = Space(custom(cdf=lambda x: data.searchsorted(x, "right") / 40))
    u = special.ndtri((np.arange(40) + 0.5) / 40)
    np.testing.assert_array_equal(space.values(u[:, None])[:, 0], data)


@pytest.mark.parametrize("bounds", [{"a": 0}, {"a": 0.1 + 0.2}, {}])
def test_an_atom_at_the_start_of_the_support(bounds):
    start = bounds.get("a", 0)
    law = custom(bounds=bounds, cdf=lambda x: np.where(x > start, 1 - np.exp(start - x) / 2, 0))
    assert Space(law).values(np.array([[-1.0]]))[0, 0] == start


@pytest.mark.slow
@pytest.mark.parametrize("name", ["burr", "dgamma", "jf_skew_t", "pearson3", "skellam", "zipf"])
def test_part_of_the_sweep_of_scipys_catalogue(name):
    rows = laws.cases(name, dict(laws.CATALOGUE)[name], budget=5000)
    assert [row["verdict"] for row in rows] == ["right"] * 4
