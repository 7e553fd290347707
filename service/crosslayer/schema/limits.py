"""How large a problem may be. docs/reference/operations.md states these limits to users."""

MAX_NODES = 100
MAX_SUBCARRIERS = 2048
MAX_GAIN_VALUES = 2**19
"""Of nodes × (nodes − 1) × subcarriers: 64 nodes on 130 subcarriers, or 23 nodes on 1024."""
MAX_DEMANDS = 256
MAX_FLOW_BALANCES = 2048
"""Of nodes that relay × distinct destinations, plus the demands of nodes that do not. The solver keeps a dense square
matrix of about this order."""
MAX_ID_LENGTH = 64
MAX_TIME_LIMIT_S = 600.0
MAX_STARTS = 1000

MAX_ABS_DB = 300.0
"""Of a gain or noise level in dB. Products of such values stay far inside the range of a double."""
MAX_ABS_POWER_DBM = 100.0
MIN_WEIGHT = 1e-12
MAX_WEIGHT = 1e12
MAX_RATE = 1e9
"""Of a demand's `min_rate` and `max_rate`, in b/s/Hz."""

MAX_SLOTS = 10_000
MAX_MCS_ROWS = 64
MAX_POWER_LEVELS = 64
MAX_MARGIN_DB = 100.0
