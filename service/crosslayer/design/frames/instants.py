"""Arrays of instants, and a mix of them: the schedule of a frame before it is put in order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosslayer.design.kernels.compiler import BoolArray, FloatArray, IntArray
from crosslayer.design.kernels.frames.draft import Terms
from crosslayer.design.kernels.frames.rules import Instants, Rules


def silence(count: int, width: int) -> Instants:
    shape = (count, width)
    return Instants(np.zeros(shape, np.int64), np.full(shape, -1), np.zeros(shape), np.zeros(shape))


def each_field(change: Callable[..., NDArray[Any]], *instants: Instants) -> Instants:
    """Apply one function to each of the four arrays, of one `Instants` or of several side by side."""
    return Instants(*map(change, *instants))


def take(instants: Instants, rows: IntArray | BoolArray) -> Instants:
    """A copy of some rows."""
    return Instants(instants.subcarrier[rows], instants.link[rows], instants.power[rows], instants.rate[rows])


def join(*parts: Instants) -> Instants:
    return Instants(*map(np.concatenate, zip(*parts, strict=True)))


def without(instants: Instants, off: BoolArray) -> Instants:
    """Switch some transmissions off, and close the gaps."""
    off = off | (instants.link < 0)
    order = np.argsort(off, axis=1, kind="stable")
    fields = (np.where(off, blank, field) for field, blank in zip(instants, (0, -1, 0.0, 0.0), strict=True))
    return Instants(*(np.take_along_axis(field, order, 1) for field in fields))


def narrowed(instants: Instants, off: BoolArray, width: int) -> Instants:
    """The first `width` transmissions of each that are not switched off."""
    return each_field(lambda field: field[:, :width].copy(), without(instants, off))


def worth(rules: Rules, instants: Instants, link_price: FloatArray, power_price: FloatArray) -> FloatArray:
    """[instant] at these prices."""
    earned = link_price[instants.link] * instants.rate - power_price[rules.tx[instants.link]] * instants.power
    return np.asarray(earned.sum(axis=1))


def to_terms(
    rules: Rules, link_price: FloatArray, power_price: FloatArray, need: FloatArray | None = None, surplus: float = 0.0
) -> Terms:
    """Without `need`, every link wants all that it can get."""
    priced = np.flatnonzero(link_price > 0)
    priced = priced[np.lexsort((-link_price[priced] * rules.top_rate[priced], rules.tx[priced]))]
    first = np.searchsorted(rules.tx[priced], np.arange(len(power_price) + 1))
    need = np.full(len(link_price), np.inf) if need is None else need
    return Terms(link_price, need, surplus, power_price, rules.total_peak.copy(), priced, first)


def search_work(terms: Terms) -> int:
    """What one search of a subcarrier for a link to insert costs, with its tuning, in units of about 5 ns."""
    return 500 + 3 * len(terms.priced)


@dataclass(frozen=True)
class InstantMix:
    """Instants, and the part of the frame that each takes."""

    instants: Instants
    share: FloatArray

    def __add__(self, other: "InstantMix") -> "InstantMix":
        return InstantMix(join(self.instants, other.instants), np.concatenate((self.share, other.share)))

    def capacity(self, rules: Rules) -> FloatArray:
        """[link] in nats, averaged over the frame."""
        link, carried = self.instants.link, self.share[:, None] * self.instants.rate
        return np.bincount(link[link >= 0], carried[link >= 0], len(rules.tx)).astype(np.float64)

    def energy(self, rules: Rules) -> FloatArray:
        """[node] in budgets."""
        link, spent = self.instants.link, self.share[:, None] * self.instants.power
        return np.bincount(rules.tx[link[link >= 0]], spent[link >= 0], len(rules.highest)).astype(np.float64)

    def within_limits(self, rules: Rules) -> "InstantMix":
        """Shrink all shares alike, until they fit the frame and the budgets."""
        return InstantMix(self.instants, self.share / max(1.0, self.share.sum(), self.energy(rules).max()))

    def merged(self) -> "InstantMix":
        """Add up the shares of equal instants, and leave out silent ones."""
        instants = self.instants
        on = instants.link >= 0
        order = np.lexsort((instants.link, instants.subcarrier, ~on), axis=1)
        instants = each_field(lambda field: np.take_along_axis(field, order, 1), without(instants, ~on))
        first: dict[bytes, int] = {}
        share = np.zeros(len(self.share))
        for row in np.flatnonzero(on.any(axis=1) & (self.share > 0)).tolist():
            share[first.setdefault(b"".join(field[row].tobytes() for field in instants), row)] += self.share[row]
        return InstantMix(take(instants, share > 0), share[share > 0])
