"""List every link set of a tiny network, and drop those that others make needless."""

import numpy as np

from crosslayer.design.kernels.compiler import FloatArray, IntArray, inner_kernel, subroutine
from crosslayer.design.kernels.frames.power_control import settle_powers
from crosslayer.design.kernels.frames.rules import Instants, Rules, noise_at, rate_at
from crosslayer.design.kernels.reference import by_reference


def list_sets(rules: Rules, k: int, link: IntArray, sinr: FloatArray, power: FloatArray, sets: Instants) -> int:
    """Write every set of the choices that subcarrier k can carry. Returns their number, or −1 if they do not fit.

    A choice is a link with an SINR to reach and a power to start from. Those of one link must be next to each other.
    """
    most = rules.most_links
    return _list(rules, k, link, sinr, power, sets, np.zeros((2, most + 1), np.int64), np.zeros((most + 3, most)))


@inner_kernel
def _list(
    rules_: Rules,
    k: int,
    link: IntArray,
    sinr: FloatArray,
    power: FloatArray,
    sets: Instants,
    path: IntArray,
    scratch: FloatArray,
) -> int:
    rules, size, count = by_reference(rules_), 0, 0
    following, links, target, ceiling, powers = path[0], path[1], scratch[0], scratch[1], scratch[2:]
    while size >= 0:
        choice = following[size]
        if choice == len(link) or size == rules.most_links:
            size -= 1
            continue
        following[size] += 1
        if not _may_join(rules, links[:size], link[choice]):
            continue
        links[size], target[size], ceiling[size] = link[choice], sinr[choice], rules.highest[rules.tx[link[choice]]]
        for place in range(size + 1):
            powers[size + 1, place] = powers[size, place] if place < size else power[choice]
        if not settle_powers(rules, k, links[: size + 1], target, ceiling, powers[size + 1], False):
            continue
        if count == len(sets.link):
            return -1
        size += 1
        following[size] = choice + 1
        for place in range(size):
            noise = noise_at(rules.snr[k], rules.tx, rules.rx[links[place]], links[:size], powers[size], place)
            sets.subcarrier[count, place], sets.link[count, place] = k, links[place]
            sets.power[count, place] = powers[size, place]
            sets.rate[count, place] = rate_at(rules.table, rules.wanted[k, links[place]] * powers[size, place] / noise)
        count += 1
    return count


@subroutine
def _may_join(rules: Rules, links: IntArray, link: int) -> bool:
    tx, rx, listeners = rules.tx[link], rules.rx[link], 1
    for other in links:
        if rules.tx[other] == tx or rules.rx[other] == tx or rules.tx[other] == rx:
            return False
        listeners += rules.rx[other] == rx
    return bool(listeners <= rules.radios[rx])


def undominated(merit: FloatArray, most: int) -> IntArray | None:
    """The rows that no other matches in every column, with one of each kind of equals. None if more than `most`."""
    order = np.lexsort(-merit.T) if merit.shape[1] else np.arange(len(merit))
    kept = np.zeros(most, np.int64)
    count = _keep_undominated(np.ascontiguousarray(merit[order]), kept)
    return None if count < 0 else order[kept[:count]]


@inner_kernel
def _keep_undominated(merit: FloatArray, kept: IntArray) -> int:
    """The rows come in falling order, so only an earlier one can dominate, and a near one is the likeliest to."""
    count = 0
    for row in range(len(merit)):
        rival = count - 1
        while rival >= 0 and not _matches(merit, kept[rival], row):
            rival -= 1
        if rival < 0:
            if count == len(kept):
                return -1
            kept[count] = row
            count += 1
    return count


@subroutine
def _matches(merit: FloatArray, rival: int, row: int) -> bool:
    for column in range(merit.shape[1]):  # noqa: SIM110 (numba compiles no generator)
        if merit[rival, column] < merit[row, column]:
            return False
    return True
