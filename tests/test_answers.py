"""The true answers of the hard problems, against closed forms and plain sampling."""

import numpy as np
import pytest
from scipy import ndimage, stats

from workflow.problems import answers
from workflow.problems.hard import distance, highest_rise, longest_run

N = 200_000
LINKS = [(0, 2), (0, 3), (2, 3), (2, 1), (3, 1)]
CASES = {
    "passage": (
        lambda rng: highest_rise(rng.normal(-0.3, size=(N, 10))) >= 3,
        lambda: answers.passage(lambda x, y: stats.norm.sf(y - x + 0.3), 10, 0, 3),
    ),
    "run of ones": (
        lambda rng: longest_run(rng.random((N, 12)) < 0.4) >= 3,
        lambda: answers.run_of_ones([0.4] * 12, 3),
    ),
    "window": (
        lambda rng: (
            ndimage.convolve1d(1 * (rng.random((N, 12)) < 0.2), [1] * 5, mode="constant").max(
                axis=1
            )
            >= 3
        ),
        lambda: answers.crowded_window([0.2] * 12, 5, 3),
    ),
    "connection": (
        lambda rng: distance(LINKS, rng.random((N, 5)) > 0.6) == 0,
        lambda: answers.connection(LINKS, [0.6] * 5)[0],
    ),
}


@pytest.mark.parametrize(("sample", "answer"), CASES.values(), ids=CASES)
def test_an_answer_agrees_with_plain_sampling(sample, answer):
    hits = sample(np.random.default_rng(0))
    assert abs(hits.mean() - answer()) < 4 * stats.sem(hits)


def test_a_geometric_sum_of_exponentials_is_exponential():
    found = answers.compound_tail(stats.geom(0.5), stats.expon(), 80, 30)
    assert found == pytest.approx(np.exp(-15), rel=1e-4)
