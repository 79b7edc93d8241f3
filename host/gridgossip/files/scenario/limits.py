"""How large a `boards.yaml` may be. Each limit is well above real use and gives a quick refusal."""

FORMAT_VERSION = 1
MAX_BYTES = 32_000_000
MAX_VALUES = 2_000_000  # keys and values, with every alias counted as what it stands for
MAX_DEPTH = 32
MAX_BOARDS = 20_000
MAX_SLOTS = 200_000  # a year of five-minute slots is 105,120
MIN_SLOT_MINUTES = 0.001
MAX_SLOT_MINUTES = 366 * 24 * 60
MAX_TRIP_SLOT_MINUTES = 12 * 60
MAX_TRIPS = 50
MAX_BANDS = 1000
MAX_CLOCK_STEPS = 4_000_000  # of a series by the clock within the horizon, at 24 a day or more
MAX_BOARD_SLOTS = 10_000_000
MAX_LINES = 50_000
MAX_NAME_LENGTH = 64
MAX_MAGNITUDE = 1e15
MAX_POINTS = 200
MAX_DEGREE = 8
MAX_PROBLEMS = 100  # shown at once
# The boards divide by the share of energy that is kept, in float32.
MIN_RETENTION = 1e-4
