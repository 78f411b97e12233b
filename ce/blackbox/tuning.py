"""The tuned numbers of the one call, by step, each with its reason.

None of them can bias an estimate: they shape the proposal, and the last stage weighs whatever it
draws. `python -m benchmarks ablation` shows what each mechanism is worth.
"""

# The budget. A step's share is of the plan, which is the budget up to a limit.
LARGEST_PLAN = 200_000  # a longer search finds no better proposal
SEARCH_SHARE = 0.7  # the most that steps 1 to 4 spend, so that the estimate keeps the rest
ENOUGH_DRAWS = 170  # and one for each input: what a fit needs, where the plan is small
LARGEST_STEP = 0.07  # but no step takes more, so that there is room for ten
RTOL_PLAN = 3  # over rtol squared: the plan that pays for itself at that error
SMALLEST_RTOL_PLAN = 10_000  # below this the search starts to miss regions
PLAN_AN_INPUT = 40  # more for each input, with rtol: enough for a few linearizations
NEGLIGIBLE = 1e-3  # a part this much smaller than the whole is below the usual error
FEW_INPUTS = 3  # in so few dimensions ridges fit anything, and nothing need be reduced
DEFENCE = 0.2  # the share of a fit's draws that go to its widened copy
NOMINAL_SHARE = 0.01  # of the last stage, which bounds every weight by 100

# Targets and samples.
NEARLY_SURE = 0.9  # above this probability the complement is the better-defined target
LEAST_ODDS = 0.1  # with rtol, the complement's own error is at most ten times that
QUANTILE_MARGIN = 1.3  # aim at a tail this much larger, as the last stage must straddle it
STATES_A_DRAW = 5  # states of a chain that are worth one independent draw,
STATES_AN_INPUT = 0.3  # and as many more for each input, since chains then mix slowly
CAP_PENALTY = 3  # capped weights keep the last proposal's noise, and so count for less
LIGHTEST = 1e-3  # a point this much lighter than the heaviest moves no fit

# Step 2: subset simulation.
LEVEL_SHARE = 0.02  # about 140 chains at the default budget, which seldom lose a large region
CHAIN_STEPS = 7  # one over the rarity; anything from 5 to 10 does as well
PILOT_SHARE = 0.24  # twelve levels, or 1e-10: beyond that cross-entropy climbs faster
ARRIVED = 0.7  # of an elite in the target is enough to fit to, and saves a level
MOVES = 24  # in a chain that runs within the target; the first half is dropped
MODES_SHARE = 0.2  # for the searches of a system's cut sets together
FEWEST_CHAINS = 5  # in each of those: fewer get stuck

# Step 3: cut sets.
CUT_SETS_SHARE = 0.3  # a few hundred sets, at some thirty evaluations each
CUT_SEEDS = 6  # points of the event that are pruned to learn whether it has cut sets at all
SEEDS_SHARE = 0.03  # the most that this costs, at an evaluation for each input
LARGEST_CUT = 12  # inputs; an event that needs more is better seen as a sum
BISECTIONS = 6  # find a smooth input's limit to 2%
SHORT_OF_LIMIT = 0.7  # the part of its limit at which an input must no longer do
SAME_LIMIT = 0.9  # limits this close belong to one cut set
BEYOND_LIMIT = 1.4  # a trial value is up to this many times a known limit, as limits differ
MIRRORED = 0.2  # of the trial points look on the other side, in case the seeds came from one
CUT_CANDIDATES = 1000  # trial points made at once, which is free
CUT_TRIALS = 150  # of those that no known set holds, the most that are evaluated
CUT_BATCH = 24  # and of those in the event, the most that are pruned
RATE_GROWTH = 1.3  # of the share of extreme inputs, while trials seldom hit the event
LARGEST_RATE = 0.5  # beyond it, pruning costs nearly an evaluation for each input
FEWEST_TURNS, MOST_TURNS = 12, 100  # the rate needs about ten to reach its largest
LAST_TURNS = 4  # give the pace of the finds at the end
LATE, DRY = 1 / 3, 1e-4  # the search ends when this last part of it found under this share
CUT_SPREAD = 1.3  # over a limit: the standard deviation of the normal that stands in beyond it
COMPLETE = 0.01  # if cut sets may lack more than this share, flat pieces are sought too
ACCOUNTED = 0.9  # if cut sets hold this share of the event's points, flat pieces are not sought
CUT_SET_DEFENCE = 0.25  # of their draws look for the sets that were not found
STRAYS = 1.5  # inputs in such a draw take any value, as an unknown set differs by one or two
LARGEST_STRAY = 0.3  # the chance of that for each, where the inputs are few
STRAY_POWER = 0.1  # of the masses, which makes a stray value nearly uniform

# Step 3: flat pieces. Distances between scores are in units of log probability.
FLATS_SHARE = 0.15  # some thirty linearizations in 200 dimensions
MOST_LINEARIZATIONS = 64  # in one pass, which bounds the time where they are cheap
MOST_PIECES = 1000  # keeps the mixture's density to about a second
SMALLEST_PIECE = 1e-5  # of the largest; a smaller one would get no draw
PATIENCE = 6  # a useful piece adds 1 to it, a negligible one takes 1, and a curved one 2
SMALL_STEP = 1e-3  # of a normal: far above rounding, and seldom across a kink
LATTICE_STEP = 0.3  # enough to change a discrete input of very many values
CHECKS = 12  # draws that test whether a piece is flat
FLATNESS = 1.0  # an error this large costs about a factor of e in variance
TURNS = 3  # of a plane toward a curved region: enough for a corner of three faces
RAY_POINTS = 12  # where a curved score is sampled: under a standard deviation apart
STRAIGHT = 0.1  # a score that bends less than this needs no link
EXPLAINED = 1.5  # a score this near a known piece's needs no new one
MOST_HELD = 2  # discrete inputs; with more there would be too many combinations
SHORTEST_SEQUENCE = 8  # inputs of one law that may be the steps of a process
SHIFT_KEEPS = 0.6  # of its variance must stay inside the sequence for a lag to be tried
SHIFT_LOSS = 3  # a shifted piece that scores this much lower is not the same piece
SHIFTS_ACCEPTED = 0.2  # of the lags must hold, or the few that did were chance
SHIFT_TRIES = 2  # pieces that do not shift, after which no more are tried
STRETCH = 1.2  # in time: a piece covers lengths within about a tenth of its own
OVERLAP_DRAWS = 200  # cost no evaluation, and show to a tenth how much of a piece is new

# Step 3: gates.
GATE_SHARE = 0.05  # twice this is the most that the search for one spends
MOST_GATES = 2  # discrete inputs that are tried as one, since most are none
FAR_SIDE = 3  # standard deviations: enough to change a rare on-off input too

# Step 3: tilts.
FARTHEST = 36  # standard deviations, about where a tail underflows
BEYOND_EVENT = 5  # no input need go this far past the event's own distance
GRID_STEP = 0.25  # quadrature is near exact with a step under the narrowest tilt's spread
MOST_CELLS, CELLS_REACH = 500, 9  # a discrete input whose cells end sooner is treated as smooth
LIGHT_GROWTH = 4.2  # when its normal doubles, an exponential grows 4 times at most
BODY = 1.5  # standard deviations, beyond which a heavy tail is made straight
RATES = (1e-3, 1e3)  # the range of tilts, over the sum's spread
NARROWEST = 0.5  # a narrower normal has too light a tail to stand for a truncated one
MOST_CONDITIONED = 64  # pieces, as each costs a pass over the draws
PIVOT_SHARE = 0.03  # of the sum's variance; a lesser input cannot close the gap
CONDITIONED_DEFENCE = 0.25  # of their draws are left free, in case the piece is not quite flat

# Step 4: the climb.
CLIMB_SHARE = 0.015  # small rounds, since a deep target takes twenty or more
CLIMB_RARITY = 0.1  # the usual choice for multilevel cross-entropy
SMALLEST_ELITE = 8  # for a mean and a spread
AHEAD = 0.4  # of the draws come from a fit that is stretched outward
STRIDE = 0.25  # by this much, so that the depth grows geometrically
BRAKE = 1.5  # the stride shrinks once the threshold is within so many rises
PIECES_SHARE = 0.5  # for each kind of piece, beside 1 for the fits
IDLE_ROUNDS = 3  # without a rise mean that the levels have stalled

# Step 4: the rounds.
COMMON = 0.4  # for an event this likely, no fit beats plain draws by more than it costs
ROUND_SHARE = 0.04  # about a thousand points in the target
EVEN_ROUNDS = 2  # one to get a good sample, and one to judge the fits to it
EVEN_SHARE, EVEN_DRAWS = 0.02, 3  # a round is even if this share, and so many more, are effective
DRAWS_AN_INPUT = 0.1  # more effective draws that a fit needs, so that it does not collapse
SPREAD = 0.3  # of a round is divided evenly, so that a rival can come from behind
LEAST_SHARE = 0.05  # a rival with less only adds noise and time
SHARE_STEPS = 30  # settle the shares to about 1%

# Step 4: the fits.
OUTLIER_MARGIN = 0.7  # standard errors beyond the largest that noise would give
NOISE_MARGIN = 2  # standard deviations of a chi-squared that are put down to noise
PRIOR_DRAWS = 10  # the weight of what is known beforehand
BIN_WIDTH = 0.25  # four deviations out, the nominal density changes by e across a bin
BLOCKS = 12  # every third is held out
MOST_RIDGES = 32  # enough for a thin curve; each costs a pass over the draws
POINTS_A_RIDGE = 4  # effective ones, for the least that can be called a fit
STATES_A_POINT = 12  # where chains look worth little, so many states still show a cluster
WORTHWHILE = 0.06  # the gain in held-out log likelihood that pays for twice the ridges
MISSES = 2  # doublings that do not pay: four regions can look no better as two
K_MEANS_STEPS = 4  # the clusters need only be roughly right
INFLATION = 1.15  # of variances: a proposal should be a little wider than its target
WIDEST_LOG_RADIUS = 0.7  # a wider one throws points absurdly far
BEND_REACH = 4  # standard deviations: a parabola is not to be trusted beyond its data
POINTS_A_TERM, MOST_TERMS = 12, 40  # of the bend, which is otherwise fitted to noise
SKEWED = 0.5  # about halfway from a normal's skewness to Gumbel's
MOST_AXES = 12  # of each kind: moved inputs, and wide principal axes
LEAST_SHIFT = 0.03  # a shorter one changes the weights' variance by under 0.1%
WIDE, NARROW = 1.25, 0.6  # ratios of variances that are worth an axis
VERY_NARROW = 0.3  # a variance that is worth one even if most axes share it
NEW_DIRECTION = 0.7  # an axis this far outside the basis joins it, however noisy
RADIAL_SHIFT = 0.2  # standard deviations of the squared radius that are worth a feature
MOST_EIGENVECTORS = 150  # in more dimensions only the widest axes are found

# Step 4: remote parts.
REMOTE_SHARE = 0.05  # half for wide points, and half to bring the finds back
NEGLECTED = 30  # a term this many times the estimate marks a point that the proposal neglects
REACHES = (4.0, 8.0, 16.0, 36.0)  # standard deviations to look at, with nothing to go by
MEAN_REACHES = (4.0, 7.0, 12.0)  # the same for a mean, whose rare part can lie anywhere
LEAST_REACH = 3.5  # nearer parts show in the ordinary draws
SPREADS = (1 / 3, 2 / 3)  # of the reach: a half-space there then gets 0.1% to 7% of wide points
SHELL = (-1, 1)  # about the reach: nearer wide points are moved out there, where parts can hide
OVERREACH = (0.5, 2)  # past the event's distance, where a part would still matter
PROBES_AN_AXIS = 8  # four on each side
CROSSINGS = 0.5  # of the steps that bring finds back go halfway to another find
REMOTE_ROUNDS = 4  # even ones after a find, since the first see few draws of it
REMOTE_DEFENCE = 0.6  # the fit to a few chains is rough
REMOTE_IN_ROUNDS, REMOTE_AT_LAST = 0.25, 0.04  # their draws: enough to learn from, then to insure

# Step 5.
BATCHES = 16  # the fewest that the error is taken from; larger ones are spread more evenly
LARGEST_BATCH = 2**14  # draws
LARGEST_BLOCK = 2**19  # numbers drawn at once, which keeps memory flat
SOBOL_COLUMNS = 24  # beyond them Sobol' points are no better than random ones
RTOL_DRAWS, RTOL_DRAWS_RANGE = 0.3, (1024, 2**15)  # over rtol squared: the first draws, and limits
LEAST_GROWTH = 1 / 8  # between looks at the error, which are then too few to bias it much
KEPT_DRAWS, KEPT_NUMBERS = 50_000, 2**22  # for the explanations: all, at the default budget
CHECKED_DRAWS = 1024  # that are checked against the inputs' laws
MISSED_SHARE = 0.01  # of the pilot's points that the last stage cannot draw raises a flag
MOST_UNSEEN = 0.1  # a larger guess at the pieces not found is too rough to stand as an error
CHAIN_INFLATION = 7  # of a level's binomial variance, if each chain stood still
SMALL_BUDGET, SURROGATE_INPUTS = 5000, 20  # within these, costly=True uses a surrogate
