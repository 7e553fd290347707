"""Run mapc-optimal on rooms that come as JSON on standard input. This runs in its environment, without Crosslayer."""

import json
import sys
import time
from collections import Counter
from typing import Any

import numpy as np
from mapc_optimal import OptimizationType, Solver


def main() -> None:
    rooms = json.load(sys.stdin)
    stations_of = {int(access_point): stations for access_point, stations in rooms["stations_of"].items()}
    stations = [station for own in stations_of.values() for station in own]
    solver = Solver(
        stations,
        list(stations_of),
        mcs_data_rates=np.array(rooms["rates_mbps"]),
        min_snr=np.array(rooms["min_sinr_db"]),
        max_tx_power=rooms["peak_power_dbm"],
        min_tx_power=rooms["min_power_dbm"],
        noise_floor=rooms["noise_dbm"],
        opt_type=OptimizationType.MAX_MIN if rooms["max_min"] else OptimizationType.SUM,
    )
    price, started = solver.pricing, time.perf_counter()

    def price_until_the_limit(**arguments: Any) -> Any:
        """It has no time limit of its own, but it stops when pricing finds nothing to gain."""
        late = time.perf_counter() - started > rooms["limit_s"]
        return (arguments["configuration"], 0.0) if late else price(**arguments)

    price_until_the_limit.initial_configuration = price.initial_configuration  # type: ignore[attr-defined]
    solver.pricing = price_until_the_limit
    found, total_mbps = solver(np.array(rooms["path_loss_db"]), stations_of)
    seconds, served = time.perf_counter() - started, Counter[str]()
    for configuration, share in found["shares"].items():
        for (_, station), rate in found["link_rates"][configuration].items():
            served[station] += share * rate
    least_mbps = min(served[f"STA_{station}"] for station in stations)
    print(json.dumps({"seconds": seconds, "mbps": least_mbps if rooms["max_min"] else total_mbps}))


if __name__ == "__main__":
    main()
