"""Why a printed number differs from ours. The audit gives a reason only where it finds that."""

import re

UNKNOWN = "No reason is known."
REASONS: dict[str, str] = {}


def reason(id: str) -> str:
    return next((text for pattern, text in REASONS.items() if re.fullmatch(pattern, id)), UNKNOWN)
