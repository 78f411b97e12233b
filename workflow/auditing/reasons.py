"""Why a printed number differs from ours. The audit gives a reason only where it finds that."""

import re

UNKNOWN = "No reason is known."
REASONS = {  # the first pattern that matches an id gives its reason
    r"krg\.binomial\.probability": "The last digit is cut off, not rounded.",
    r"ck\.toy\.n50\.probability": "It is not the binomial tail, which can be summed exactly.",
    r"ck\.gibbs\.acceptance_rate": (
        "Most steps need few tries, but rare ones need thousands. Even the share of steps that "
        "succeed at once is below the printed figure."
    ),
    r"ck\.table2\.rho0\.4\.ce\.estimate": (
        "It is five printed standard errors below the truth, by quadrature. No cause is known."
    ),
    r"ck\..*\.hrt\.re_percent": (
        "Our HRT is a reconstruction. Its error is about 1.4 times the printed one throughout, as "
        "if that came from twice the draws."
    ),
    r"ck\..*\.ecm\.re_percent": "Our ECM is a reconstruction from the paper's description.",
    r"bs\.table1\.m25\..*\.standard\..*": (
        "The stated jump probability, 0.9 / (m - k), gives a far smaller spread. A constant 0.3 "
        "gives the printed one."
    ),
    r"bs\.table1\.m25\..*\.ce\..*": (
        "The pilot starts from the standard choice, which in the paper must be far poorer than the "
        "stated one. No reading that we tried gives this error."
    ),
    r"bs\.table[123]\..*\.ce\.(std_error|re_percent)": (
        "The paper gives no pilot size. Ours is 500, and the error moves with it. The verdict "
        "compares means; our relative error is shown as a median."
    ),
    r"bs\.table5\..*\.estimate": (
        "It is above the truth, on which convolution, this sampler and Asmussen and Kroese's "
        "estimator agree. No cause is known."
    ),
    r"bs\.table5\..*\.standard\..*": (
        "The stated probabilities leave a remainder, which we give to the lowest band. Giving 1/6 "
        "to every band comes near the printed error."
    ),
    r"bs\.table5\..*\.ce\..*": (
        "The paper's sampler is not quite ours: its estimates are too high, and its start is "
        "unclear. No reading that we tried gives this error."
    ),
}


def reason(id: str) -> str:
    return next((text for pattern, text in REASONS.items() if re.fullmatch(pattern, id)), UNKNOWN)
