"""The flags that `serve` and `worker` share. Each can also be set by a CROSSLAYER_* variable."""

from enum import StrEnum
from typing import Annotated, Any

import typer

DRAIN_S = 25.0


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


class LogFormat(StrEnum):
    auto = "auto"
    json = "json"
    text = "text"


def setting(flag: str, meaning: str, **options: Any) -> Any:
    """`--data-dir` is also CROSSLAYER_DATA_DIR."""
    variable = "CROSSLAYER_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, envvar=variable, help=meaning, **options)


DrainSeconds = Annotated[
    float,
    setting(
        "--drain-s", "After SIGTERM, how long running solves get before they go back to the queue.", min=0, max=3600
    ),
]
Threads = Annotated[int, setting("--threads", "How many threads each of a worker's solves may use.", min=1, max=256)]
LogLevelFlag = Annotated[LogLevel, setting("--log-level", "The least that is logged.", case_sensitive=False)]
LogFormatFlag = Annotated[LogFormat, setting("--log-format", "auto is text on a terminal, and JSON elsewhere.")]
