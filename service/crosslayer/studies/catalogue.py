"""The studies, by name."""

from crosslayer.studies.examples import EXAMPLE_1, EXAMPLE_2
from crosslayer.studies.frames import FRAMES
from crosslayer.studies.iterations import CONVERGENCE, STARTS
from crosslayer.studies.regions import REGIONS
from crosslayer.studies.sweeps import POWER, REUSE_LIMIT

STUDIES = {
    "example1": EXAMPLE_1,
    "example2": EXAMPLE_2,
    "power": POWER,
    "reuse": REUSE_LIMIT,
    "convergence": CONVERGENCE,
    "starts": STARTS,
    "regions": REGIONS,
    "frames": FRAMES,
}
