"""The tuned numbers of `costly=True`, each with its reason.

None of them can bias an estimate: they decide which points are evaluated, and the last stage
weighs whatever it draws.
"""

# The budget.
SMALLEST_BUDGET, DEFAULT_BUDGET = 100, 500
LARGEST_BUDGET = 5000  # beyond it the plain call is as precise, and quicker
MANY_INPUTS, PLAIN_BUDGET = 20, 1000  # with both, the plain call's search finds more regions
SMALLEST_PLAIN_BUDGET = 500  # from which the plain call takes more inputs than points to learn from
LEARNING_SHARE = 0.6  # the last stage needs the rest for an error bar
MOST_LEARNED = 400  # points, as the regression's time grows with their cube

# Learning.
FIRST_SHARE = 0.25  # of the points are placed before there is a surrogate
NOMINAL_DRAWS = 10  # among those, which show the score's usual size
FIRST_REACH = 4.5  # standard deviations: where the event is taken to be, until it is known
REACHES = (2.0, 8.0)  # the limits of that distance afterwards
WIDTH = 0.6  # of the reach, for each further input: about 2% of wide points then pass a plane there
INNERMOST = 0.3  # of the wide points' largest radius; the other points cover the middle
ROUNDS = 7  # batches, which are then large enough to keep some twenty workers busy
EXTRA_ROUNDS, EXTRA_SHARE = 2, 0.1  # more batches while in doubt, as a late find needs following
CANDIDATES = 256  # that a batch is chosen from, for each purpose
WIDE_SHARE, SETTLED_WIDE_SHARE = 0.2, 0.65  # of a batch look for other regions
SETTLED = 0.02  # the doubt, over the probability, below which the known boundary needs no more
DESCENT_SHARE = 0.2  # of a batch follow the points found in the event toward the origin
DESCENT_STEPS, DESCENT_STEP = 20, 0.25  # enough to cross a surrogate's length scale
CAUTION = 1.5  # deviations are taken to be this much larger when a batch is chosen

# The regression.
STEPS = 8  # of the likelihood's optimizer in a round, which goes on from the last round's
JITTER = 1e-10  # of the diagonal, which keeps a covariance positive definite
LENGTH_SPREAD = 1.0  # of the prior on the log lengths: an input may matter e times more or less
LEAST_NOISE = 0.1  # at the threshold, beside 1 at the median gap from it
LEAST_INFLATION = 0.5  # cross-validation may shrink the deviations only so far
FARTHEST_INPUT = 100  # spreads, beyond which a heavy tail would ruin the arithmetic
MOST_MODES = 12  # of a system get a regression each; more are combined into one score
STRETCH = 0.25  # an active axis is stretched by this power of its mean squared slope; half is full
LEAST_ACTIVITY = 1e-3  # of the mean over the axes, so that none is ignored

# The planes whose maximum shows the kinks. Scores have a standard deviation of 1 here.
PLANES_A_POINT, MOST_PLANES = 0.9, 24  # at the start: coefficients for each point, and planes
FIRST_SLOPES = 0.7  # their spread, which only has to tell the planes apart
TEMPERATURES, COOLING_STEPS = (0.3, 0.01), 25  # from a blur of all planes to nearly their maximum
DAMPING = 0.15  # times the temperature, which holds a plane that has too few points
POLISHING_STEPS = 3  # of alternating least squares, which by then has little to do
EXACT_FIT = 1e-3  # an error below which no further plane pays
KINK_HANDICAP = 3.0  # log likelihood for each coefficient, as the planes saw the points left out
PLANE_PENALTY = 3  # generalized cross-validation has 2, but a plane also chooses its points

# Points that stand for the inputs' law, on the surrogate.
OPTIMISM = 2.0  # deviations by which the surrogate may be too low
SURE = 3.0  # deviations from the event at which a point counts as outside it
CHAINS, CHAIN_STEPS = 150, 7  # of subset simulation: the probability to about 30%
MOST_LEVELS = 60  # or 1e-50
ARRIVED = 0.3  # of a level's points in the event
ENLARGEMENT = 2.0  # the pool covers at least this many times the event's probability
COMMON = 0.1  # an event this likely is well covered by the inputs' own law
FREE_BUDGET, COMMON_DRAWS = 40_000, 2**16  # for the pool, whose own error is then under 1%

# The last stage.
LEAST_DEVIATION = 0.1  # as if the surrogate were wrong once in 100, wherever it is sure
EVEN = 0.05  # of the draws go anywhere in the pool, so that every point has a chance
DEGREES = 4  # of the Student law of the surrogate's errors, which are far from normal
LARGEST_ERROR = 0.1  # relative; beyond it the error hangs on large corrections too rare to see
LARGEST_DOUBT = 0.6  # over the probability: a surrogate this unsure has likely missed a part
FEWEST_HITS = 5  # evaluations in the event
FIT_TO_EXPLAIN = 0.1  # a surrogate that gets less of the event wrong may stand in for it
