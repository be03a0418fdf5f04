"""The limits on users' input. Each is well above real use, and bounds time or memory."""

FILE_BYTES = 16 << 20
LOG_BYTES = 256 << 20  # a trajectory file, which may hold many columns or many vehicles
NESTING = 32
VALUES = 1_000_000  # in one file, counted with its aliases expanded

PORTS = 1024  # at one end; also the most elements
PORT_PAIRS = 16_384
RAYS = 4096  # in one cluster
CLUSTERS = 500
RAY_RESPONSES = 4_000_000  # rays times the elements of both ends
WAYPOINTS = 200_000
UES = 64
NODES = 64
NETWORK_RAY_RESPONSES = 40_000_000  # rays times the elements of both ends, over all links

COORDINATE = 1e8  # m
FLAT_GROUND = 2e6  # m from the origin; the ground plane is 1 % short there
SPEED = 1e4  # m/s, which is above that of a low orbit
DOPPLER = 1e6  # Hz
DELAY = 1e-3  # s after the direct path, as a scenario states it
DELAY_SAMPLES = 1 << 25  # the longest delay, times the transmit ports
SAMPLE_RATE = 1e10  # Hz

SITE_PATHS = 4_000_000  # in a site file: its records times its columns
PATHS_IN_A_RECORD = 4096
RESPONSE_VALUES = 100_000_000  # the complex gains of recorded impulse responses
# One array of a file may unpack to the first size, or up to the second in proportion to the file.
ARRAY_BYTES, LARGE_ARRAY_BYTES, UNPACKING_RATIO = 256 << 20, 2 << 30, 50

EXPORT_VALUES = 1e8  # in one export, which is built in memory; a complex number counts as one
FRAME_SAMPLES = 1 << 22  # from a virtual radio; srsRAN 4G's largest has 3,072,000

REQUEST_BYTES = 1 << 20  # a larger request gets an error
MESSAGE_BYTES = 4 << 20  # a larger message is not read in, and its sender is dropped
MESSAGE_PARTS = 1000
CONTROL_CLIENTS = 64  # on the control port, and as many on the telemetry port
TOPICS = 16  # that one client of the telemetry port subscribes to
TOPIC_BYTES = 4096  # in any message from such a client, which leaves room for CURVE's handshake
BATCH = 1000  # commands
PENDING_COMMANDS = 10_000
PENDING_BYTES = 8 << 20
COMMANDS_IN_A_SNAPSHOT = 100
TELEMETRY_RATE = 1000.0  # frames a second of channel time
