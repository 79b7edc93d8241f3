"""Every MQTT topic of a fleet. Fleet and board arguments are ids, already safe as topic levels."""

# What a board publishes, under its own branch.
GOSSIP = "gossip"  # its message of each round
PRESENCE = "presence"  # ONLINE or OFFLINE, retained; OFFLINE is also its last will
LINKS = "links"  # whom it hears, retained, so that its listeners can bypass it
REPORT = "report"  # its plan and residual, for the host
STATE = "state"  # plain JSON for anyone, retained
COMMIT = "commit"  # what it committed for the slots that have passed, retained
# While rounds take this long, it tells an audience what became of each message from a neighbour:
# a byte that is 1 if it lost it on purpose, the gossip's header, and the sender's number in digits.
RECEIPT, RECEIPTS_FROM_MS = "receipt", 200

# The only topics that one board may read of another.
NEIGHBOURLY = (GOSSIP, PRESENCE, LINKS)

ONLINE = b"online"
OFFLINE = b"offline"


def root(fleet: str) -> str:
    return "gridgossip/" + fleet


def board(fleet: str, name: str, kind: str) -> str:
    return root(fleet) + "/boards/" + name + "/" + kind


def config(fleet: str, name: str) -> str:
    """Host to one board, retained: its unit, neighbours and gains."""
    return root(fleet) + "/config/" + name


def clock(fleet: str) -> str:
    """Host to all boards, retained: the present slot and the pace."""
    return root(fleet) + "/clock"


def manifest(fleet: str) -> str:
    """Host to its own successor, retained: enough to resume the run."""
    return root(fleet) + "/manifest"


def host(fleet: str) -> str:
    """Host to other hosts, and to itself: who is in charge of the fleet."""
    return root(fleet) + "/host"


def inputs(fleet: str) -> str:
    """Any client to the host: loads, prices, forecasts and measurements as JSON."""
    return root(fleet) + "/input"
