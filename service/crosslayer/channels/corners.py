"""What the corner and the labels of a matrix say about its axes."""

import re
from collections.abc import Sequence

from crosslayer.channels.tables.columns import end_of, word_of

_OTHER_END = {"tx": "rx", "rx": "tx"}


def stated_axes(corner: str, top: Sequence[str], side: Sequence[str]) -> tuple[str, ...]:
    """(rows, columns) as tx and rx, from a corner such as `rx` or `to\\from`, or from labels such as `rx1`."""
    words = word_of(corner).split("_")
    ends = [end for word in [corner, *words] if (end := end_of(word) or end_of(word.removesuffix("s")))]
    rows = ends[0] if ends else _end_of_labels(side) or _OTHER_END.get(_end_of_labels(top) or "")
    if not ends and sorted(top) == sorted(side):
        return ()
    return (rows, _OTHER_END[rows]) if rows else ()


def _end_of_labels(labels: Sequence[str]) -> str | None:
    ends = {end_of(re.sub(r"[\d_]+$", "", word_of(label))) for label in labels}
    return ends.pop() if len(ends) == 1 else None
