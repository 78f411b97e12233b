"""The parts of `costly=True`, each against a known answer."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import first
from scipy import optimize, stats

from ce.calling import Model
from ce.calling.scores import SignedScore
from ce.costly import design, verdict
from ce.costly.correction import Correction
from ce.costly.learning import count_surprises
from ce.costly.planes import fit_planes
from ce.costly.pool import Pool, explore
from ce.costly.process import TERMS, GaussianProcess, Kernel
from ce.costly.regression import Data, Selection
from ce.costly.surrogate import Surrogate
from ce.inputs import Space

Z = stats.norm()


def plane(shift, deviation, dim=1):
    """A surrogate that takes the score to be the first input plus `shift`."""

    def predict(u):
        return np.array([u[:, 0] + shift, np.full(len(u), deviation)])

    return Surrogate(
        [SimpleNamespace(predict=predict, warp=lambda score: score, unit=1)], first, dim
    )


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "deviation"), [(0.15, 0.1), (-0.15, 0.1), (-0.15, 1e-6)])
def test_the_correction_mends_a_wrong_surrogate_even_one_that_is_sure(shift, deviation):
    score, u = SignedScore(Model(first, [Z], rng=0)), np.linspace(2, 6, 2001)[1:, None] - 0.001
    pool = Pool(plane(shift, deviation), u, 0.002 * Z.pdf(u[:, 0]), threshold=3, level=-0.4)
    assert abs(pool.probability(3) / Z.sf(3) - 1) > 0.3
    runs = [Correction.draw(score, pool, 60).extended(40) for _ in range(200)]
    errors = np.array([run.probability(3, 3) for run in runs]) - Z.sf(3)
    assert abs(errors.mean()) < 4 * stats.sem(errors) < 0.02 * Z.sf(3)
    covered = np.sum(np.abs(errors) < [2 * run.std_error(3, 3) for run in runs])
    assert stats.binom.cdf(covered, len(runs), 0.95) > 0.001


def test_only_an_event_that_the_surrogate_was_sure_against_is_a_surprise():
    u = np.array([[0.0, 4], [2.9, 4], [4, 0], [0, 0]])
    assert count_surprises(plane(0, 0.1, 2), 3, u, u.max(axis=1)) == 1
    assert count_surprises(plane(0, 0.1, 2), 3, u, u[:, 0]) == 0


@pytest.mark.parametrize(
    ("surprises", "doubt", "flagged"),
    [([0, 0], 0.2, False), ([1, 0], 0.2, True), ([1, 0], 0.01, False), ([0, 1], 0.01, True)],
)
def test_a_surprise_is_forgiven_only_once_the_surrogate_fits_closely(surprises, doubt, flagged):
    model, ones = Model(first, [Z]), np.ones(20)
    history = [{"surprises": count} for count in surprises]
    learner = SimpleNamespace(history=history, score=SignedScore(model))
    pool = SimpleNamespace(reliable=True)
    correction = SimpleNamespace(scores=4 * ones, ratios=ones, u=4 * ones[:, None], pool=pool)
    tail = SimpleNamespace(diagnostics={"doubt": doubt}, relative_error=0.1, log_value=-7)
    found = verdict.doubts(learner, correction, 3, tail)
    assert ["was sure" in text for text in found] == [True] * flagged


def test_the_cloud_has_the_surrogates_probability():
    rng = np.random.default_rng(0)
    found = [explore(plane(0, 1e-3, 3), 3, None, rng).probability(3) for _ in range(30)]
    assert abs(np.mean(found) - Z.sf(3)) < 4 * stats.sem(found) < 0.4 * Z.sf(3)


@pytest.fixture
def points():
    z = np.random.default_rng(0).standard_normal((30, 3))
    return z, np.sin(z).sum(axis=1)


def test_the_likelihood_has_the_gradient_that_it_reports(points):
    z, y = points
    kernel, fixed = Kernel.first(3), np.tile(np.eye(30).ravel(), (TERMS - 1, 1)) / 100

    def loss(logs):
        return replace(kernel, logs=logs).loss(z, y, fixed)

    logs = kernel.logs + np.linspace(0, 1, len(kernel.logs))
    numerical = optimize.approx_fprime(logs, lambda logs: loss(logs)[0], 1e-6)
    assert loss(logs)[1] == pytest.approx(numerical, abs=1e-4)


@pytest.mark.parametrize("planes", [None, np.eye(4)[1:]])
def test_residuals_are_those_of_leaving_a_point_out(points, planes):
    (z, y), kernel = points, replace(Kernel.first(3), planes=planes)
    left_out = GaussianProcess(kernel, z[1:], y[1:], np.ones(29)).predict(z[:1])[0][0]
    assert GaussianProcess(kernel, z, y, np.ones(30)).residuals[0] == pytest.approx(y[0] - left_out)
    assert kernel.diagonal(z) == pytest.approx(kernel(z, z).diagonal())


def test_the_planes_of_a_maximum_are_found():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((200, 4))
    _, planes = fit_planes(z, z.max(axis=1), np.ones(200), np.empty((0, 5)), rng)
    assert planes[np.argsort(planes.argmax(axis=1))] == pytest.approx(np.eye(5)[1:], abs=0.01)


@pytest.mark.parametrize(
    "score",
    [lambda u: u[:, :3].min(axis=1), lambda u: np.sin(u.sum(axis=1) / 3)],
    ids=["kinks", "a wave along the diagonal"],
)
def test_the_chosen_regression_predicts_new_points(score):
    rng = np.random.default_rng(0)
    u, new = design.even_normals(128, 6, rng) * 2, rng.standard_normal((200, 6))
    selection = Selection(Space([Z] * 6), rng)
    *_, fit = (selection.best(Data(u, score(u), 0)) for _ in range(4))
    errors = fit.warp.inverse(fit.predict(new)[0]) - score(new)
    assert np.sqrt(np.mean(errors**2)) < 0.03 * score(new).std()
