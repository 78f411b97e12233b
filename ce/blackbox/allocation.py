"""How the last stage is divided between importance sampling and splitting."""

from ce.blackbox.budget import SPLITTING_SHARES
from ce.blackbox.check import Check

TOLERATED = 1.5  # standard errors that importance sampling may miss, and still go alone
RESOLVED = 0.005  # of the target: splitting would not find a smaller share
USABLE = 0.6  # the largest relative error with which splitting can stand in for a missed part
MOST = 0.5  # with more than this missed, even the roughest splitting is nearer


def splitting_share(check: Check, unseen: float, evaluations: int) -> float:
    """Return the share of these evaluations with which splitting would make the error least.

    The share `unseen` of the target is missed, whatever the check says.
    """
    if (splitter := check.splitter) is None:
        return 0
    unseen = max(unseen, check.missed(evaluations) * (not check.samples))

    def variance(share: float) -> float:
        split, draws = share * evaluations, (1 - share) * evaluations
        cap = splitter.cap(split, draws)
        below = [shares @ (terms.clip(max=cap) ** 2 / terms) for terms, shares in check.samples]
        above = [shares @ (1 - cap / terms).clip(0) for terms, shares in check.samples]
        return max(below, default=0) / draws + splitter.variance(split, max([unseen, *above]))

    best = min(SPLITTING_SHARES, key=variance)
    missed, error = max(check.missed(evaluations), unseen), check.error(evaluations)
    needed = missed > max(TOLERATED * error, RESOLVED)
    if missed > MOST or (needed and splitter.error(best * evaluations) < USABLE):
        return best
    return best if variance(best) < error**2 + missed**2 else 0
