"""How the one call divides its evaluations. All sizes are shares of the plan."""

from dataclasses import dataclass

LARGEST_PLAN = 200_000  # a longer search finds no better proposal, unless the inputs are many
MORE_LEFT = 0.05  # makes room for a round and a check, in the smallest plans


@dataclass(frozen=True)
class Step:
    """A step gets its `share`, and stops where it would not leave `leaves` to the later ones.

    In a small plan the share is too few evaluations to be of use. The step then gets `enough`, and
    `an_input` more for each input, but never more than the share `largest`. So do the later steps,
    for which it then leaves `least_left` evaluations, or `MORE_LEFT` beyond its usual share.
    """

    share: float
    leaves: float = 0.15  # the least that the last stage gets
    enough: int = 0
    an_input: int = 0
    largest: float = 0.06  # so that there is room for all the steps
    least_left: int = 0


# One level of the pilot: over 100 chains at the default budget, and 16 in a small plan. With fewer,
# splitting loses more regions than it finds.
LEVEL = Step(0.016, enough=112)
PILOT = Step(0.3)  # all its levels
DIRECTIONS = Step(0.25)  # six gradients in 400 inputs, at 10,000 evaluations
CLIMB = Step(0.015, leaves=0.45, enough=170, an_input=1)  # small, as a deep target takes twenty

# The wide search may take most of the plan, but only while it finds regions that the fit misses.
WIDE_SEARCH = Step(1, leaves=0.23, least_left=1150)
CURVED_REGIONS = Step(0.3)  # of that, since a sphere has no end of them
PATIENCE = Step(0.07, enough=600, largest=0.125)  # without a find: fewer rays miss large modes
MORE_PATIENCE = Step(0.07, enough=2000, largest=0.4)  # the most that earlier finds add to that
# After this it may give up a list that it cannot end. A small plan has no better use for the rest.
PACE = Step(0.2, enough=5000, largest=1)
RAYS = Step(0.003)  # one batch
# About half of these hit, so they show 1 region in 20.
COUNTED_RAYS = Step(0.006, leaves=0.2, enough=128, least_left=1000)
OUTLIERS = Step(1, leaves=0.4)  # a mean's wide search, whose ordinary values need draws too
TRIAL_DRAWS = Step(0.006, enough=128)  # which weigh the regions that it finds
SCALING = Step(0.08, leaves=0.27, enough=1000, largest=0.13)

# A round of cross-entropy has about a thousand points in the target. The later rounds leave more
# of the plan, and most of all after one that was no better than those before it.
ROUND = Step(0.04, enough=170, an_input=1)
LATER_ROUND = Step(0.04, leaves=0.35)
ROUND_WITHOUT_GAIN = Step(0.04, leaves=0.55)

CHECK = Step(0.08)  # for a run of splitting, or for Markov chains where that would be too small
CHECK_BY_CHAINS = Step(0.04)  # beside such a run
SPLITTING_SHARES = (0.3, 0.8)  # of the last stage, where importance sampling alone will not do
