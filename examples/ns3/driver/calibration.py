"""Holds the built-in table `802.11ax` against ns-3's PHY."""

from crosslayer.cli import terminal
from examples.ns3.driver import program
from examples.ns3.driver.network import wifi6_table

OFFSETS_DB = (-1.0, 0.001, 0.5)
"""From each threshold. The middle one stays clear of rounding, as the preamble's 4 dB is a sharp edge."""


def measure_losses(scenario: program.Scenario) -> dict[str, list[float]]:
    """By the name of an MCS, the part of its packets that is lost at each offset."""
    return {
        str(row.name): [
            program.run("calibrate", scenario, {"mcs": mcs, "sinr_db": row.min_sinr_db + offset_db})["loss"]
            for offset_db in OFFSETS_DB
        ]
        for mcs, row in enumerate(wifi6_table())
    }


def show_losses(losses: dict[str, list[float]]) -> None:
    terminal.show_table(
        "Packets lost in ns-3, at an SINR this far from the table's threshold",
        ["MCS", ">threshold, dB", *(f">{offset_db:+.1f} dB" for offset_db in OFFSETS_DB)],
        [
            [name, f"{row.min_sinr_db:g}", *(f"{loss:.1%}" for loss in of_row)]
            for row, (name, of_row) in zip(wifi6_table(), losses.items(), strict=True)
        ],
    )
