"""How large an input may be. Each limit lies well above real use; past one, vitl refuses at once."""

MAX_FILE_BYTES = 16_000_000  # a scene, profile, TPCAP file or DBC
MAX_PLAN_BYTES = 64_000_000  # a plan holds its scene and its path
MAX_VALUES = 1_000_000  # in one file; a plan may hold twice as many
MAX_NESTING = 32  # brackets within brackets
MAX_VERTICES = 200_000  # of all obstacles together
MAX_EXTENT = 2_000.0  # m, of the area and of one obstacle, along x or y
MAX_COORDINATE = 1e10  # m; a float still resolves 2 micrometres here
MAX_PATH_LENGTH = 5_000.0  # m
MAX_DEVICE_LINE = 4_096  # bytes in one line from a receiver, an adapter or a caster
