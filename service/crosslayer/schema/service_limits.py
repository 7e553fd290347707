"""What the service accepts, beyond the size of a problem. docs/reference/operations.md states these limits to users."""

MAX_PROBLEM_BYTES = 32 * 2**20
"""Admits the largest problem at full precision, even when it is indented."""
MAX_BODY_BYTES = 2 * 2**20
"""Of a network or a report."""
MAX_JSON_VALUES = 2**20
"""Of any body: twice the gains of the largest problem. It is checked before parsing, which costs by the value."""
MAX_NESTING = 200
"""Where pydantic's JSON parser stops."""
MAX_WAIT_S = 60.0
MAX_PAGE = 500
MAX_IDEMPOTENCY_KEY_LENGTH = 255

MAX_NETWORKS = 1000
MAX_REPORT_DEADLINE_S = 3600.0
MIN_PERIOD_S = 0.05
MAX_PERIOD_S = 86_400.0
MIN_TIME_TO_SOLVE_S = 0.02
"""The least by which a period must exceed its deadline."""
MIN_TARGET_LOSS = 1e-4
MAX_TARGET_LOSS = 0.5
MAX_STALE_INTERVALS = 100
MAX_COLLECTING_INTERVALS = 64
"""Of one network at one time."""
MAX_INTERVAL = 10**15
"""Exact as a double, so Redis scores and JavaScript keep it."""
MAX_INTERVAL_JUMP = 1000
"""How far past the latest interval a report may open one, so that a slip cannot strand `latest` in the future."""
