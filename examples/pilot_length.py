"""How long must a pilot be? Simulate one fading network against a running controller, with four lengths of pilot."""

import asyncio
import math
from itertools import islice

from crosslayer.channels import fading_problems
from crosslayer_client.simulator import simulate


async def main() -> None:
    for symbols in (1, 16, 256, math.inf):
        truths = islice(fading_problems(nodes=5, subcarriers=4, power_dbm=10), 3)
        rounds = [done async for done in simulate(truths, network="pilots", pilot_symbols=symbols)]
        promised = sum(sum(done.promised.values()) for done in rounds) / len(rounds)
        delivered = sum(sum(done.delivered.values()) for done in rounds) / len(rounds)
        print(f"{symbols:>3} symbols: promised {promised:5.2f}, delivered {delivered:5.2f} b/s/Hz")


asyncio.run(main())
