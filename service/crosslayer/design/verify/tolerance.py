"""Comparisons with a relative tolerance, so that tiny rates are held to the same standard as any others."""

TOLERANCE = 1e-6


def exceeds(value: float, limit: float) -> bool:
    """True for NaN too."""
    return not value <= limit + TOLERANCE * abs(limit)


def differs(a: float, b: float) -> bool:
    return exceeds(a, b) or exceeds(b, a)
