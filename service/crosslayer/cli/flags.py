"""Groups of flags that several commands take. A flag that is not given is None, and changes nothing."""

import csv
import inspect
import unicodedata
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import BadParameter, Option

if TYPE_CHECKING:
    from crosslayer.channels.gains import Choice

_UNLIMITED = "none"


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as flags, and hand the command the dataclass."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def run(**given: Any) -> None:
        filled = {name: group(**{flag: given.pop(flag) for flag in members[name]}) for name, group in groups.items()}
        command(**given, **filled)

    flat = [flag for name, own in parameters.items() for flag in members.get(name, {name: own}).values()]
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    vars(run)["__signature__"] = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flat])
    return run


def given(group: Any) -> dict[str, Any]:
    """The flags of a group that the user set, by field name."""
    return {name: value for name, value in asdict(group).items() if value is not None}


def id_list(text: str) -> list[str]:
    """Ids between commas. One that holds a comma goes in double quotes."""
    lines = unicodedata.normalize("NFC", text).splitlines()
    return [name.strip() for row in csv.reader(lines, skipinitialspace=True) for name in row]


def parse_demands(texts: list[str]) -> list[tuple[str, str, float]]:
    """(source, destination, weight) for each --demand."""
    demands = []
    for text in texts:
        try:
            source, destination, *rest = id_list(text)
            [weight] = rest or ["1"]
            demands.append((source, destination, float(weight)))
        except ValueError:
            message = f"{text!r} should be SOURCE,DESTINATION or SOURCE,DESTINATION,WEIGHT, as in 3,2 or 3,2,0.5."
            raise BadParameter(message, param_hint="--demand") from None
    return demands


DemandFlag = Annotated[
    list[str] | None,
    Option("--demand", metavar="SOURCE,DESTINATION[,WEIGHT]", help="Who wants to reach whom. Repeat it for more."),
]


@dataclass(frozen=True)
class Rules:
    """The options that say which plans are feasible, and what a plan is worth."""

    time_sharing: Annotated[bool | None, Option(help="Whether sets of links may take turns on a subcarrier.")] = None
    max_concurrent_links: Annotated[
        str | None, Option(metavar="N|none", help="Links on a subcarrier at once. 1 is no frequency reuse.")
    ] = None
    objective: Annotated[str | None, Option(metavar="weighted_sum|max_min", help="What to maximise.")] = None
    power_per_slot: Annotated[bool | None, Option(help="Whether a link's power may differ between slots.")] = None
    snr_gap_db: Annotated[float | None, Option(help="How far the radios fall short of Shannon.")] = None
    max_spectral_efficiency: Annotated[
        str | None, Option(metavar="RATE|none", help="The highest rate of any link, in b/s/Hz.")
    ] = None

    def options(self) -> dict[str, Any]:
        options = given(self)
        for name in options.keys() & {"max_concurrent_links", "max_spectral_efficiency"}:
            try:
                options[name] = None if options[name].lower() in (_UNLIMITED, "null") else float(options[name])
            except ValueError:
                message = f"{options[name]!r} should be a number, or {_UNLIMITED} for no limit."
                raise BadParameter(message, param_hint=flag_name(name)) from None
        return options


@dataclass(frozen=True)
class Search:
    """The options that say how a plan is looked for."""

    method: Annotated[str | None, Option(metavar="guided|paper", help="Which algorithm to run.")] = None
    certify: Annotated[bool | None, Option(help="Whether to prove an upper bound too.")] = None
    time_limit_s: Annotated[float | None, Option(help="When to answer with the best plan so far.")] = None
    tolerance: Annotated[float | None, Option(help="The relative accuracy at which to stop.")] = None
    starts: Annotated[int | None, Option(help="How many starts to try. All but the first are random.")] = None
    seed: Annotated[int | None, Option(min=0, help="Seeds all that is random.")] = None
    first_start: Annotated[str | None, Option(metavar="even|no_reuse", help="Where the method paper starts.")] = None


@dataclass(frozen=True)
class Levels:
    """What a file's values mean."""

    unit: Annotated[
        str | None,
        Option(
            help="What the values are: normalized_db or normalized_linear (the SNR from 1 mW), gain_db or gain_linear "
            "(|h|^2), path_loss_db, or rssi_dbm. Needed unless the column's name states it."
        ),
    ] = None
    noise_dbm: Annotated[float | None, Option(help="The noise power in one subcarrier.")] = None
    subcarrier_bandwidth_hz: Annotated[
        float | None, Option(help="Adds rates in b/s, and sets thermal noise where --noise-dbm is absent.")
    ] = None
    pilot_power_dbm: Annotated[float | None, Option(help="The power at which RSSI values were measured.")] = None

    def keywords(self) -> dict[str, Any]:
        """For `Snapshot.to_problem`."""
        return {"gain_unit" if name == "unit" else name: value for name, value in given(self).items()}


@dataclass(frozen=True)
class Reading:
    """How to read a gain file, and what to take from it."""

    channels: Annotated[str | None, Option(metavar="11-14,26", help="Keep these, by the file's numbers.")] = None
    time: Annotated[str | None, Option(help="A time in the file, or a step from 1 along a time axis.")] = None
    column: Annotated[str | None, Option(help="The column that holds the gains.")] = None
    encoding: Annotated[str | None, Option(help="For text that is neither Unicode nor Windows-1252.")] = None
    axes: Annotated[str | None, Option(help="An array's axes in order, such as tx,rx,subcarrier, or sionna.")] = None
    variable: Annotated[str | None, Option(help="The array to take from a file that holds several.")] = None
    ids: Annotated[str | None, Option(metavar="A,B,...", help="Names for nodes that the file only numbers.")] = None
    rx_ids: Annotated[
        str | None, Option(metavar="C,D,...", help="Names for an array's receivers, if they are other devices.")
    ] = None

    def choice(self, nodes: str | None) -> "Choice":
        """For `read_gains` and `replay_gains`."""
        lists = {"nodes": nodes, "ids": self.ids, "rx_ids": self.rx_ids}
        return cast("Choice", given(self) | {name: id_list(text) for name, text in lists.items() if text is not None})


def flag_name(field: str) -> str:
    return "--" + field.replace("_", "-")
