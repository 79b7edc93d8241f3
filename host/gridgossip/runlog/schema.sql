-- Format 2. Slots count from 0. A series is a BLOB of little-endian floats, one for each slot:
-- 32-bit in `samples`, 64-bit elsewhere. NULL is a figure that is unknown or not a number.
-- The log of a network has two more tables, which network.py lays out, and that of a fleet that
-- measures has one more, from readings.py. One with on/off units has two, from on_off.py.

CREATE TABLE run (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    name TEXT NOT NULL,
    method TEXT NOT NULL,
    settings TEXT NOT NULL,
    program TEXT NOT NULL,
    began TEXT NOT NULL,
    power_unit TEXT NOT NULL,
    currency TEXT NOT NULL,
    start TEXT,
    finished INTEGER NOT NULL
);

CREATE TABLE samples (
    id INTEGER PRIMARY KEY,
    round INTEGER NOT NULL,
    seconds REAL NOT NULL,
    window INTEGER NOT NULL,
    converged INTEGER NOT NULL,
    cost REAL,
    optimum REAL,
    mismatch REAL,
    violation REAL,
    price_spread REAL,
    residual REAL,
    injection BLOB
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    seconds REAL NOT NULL,
    round INTEGER NOT NULL,
    kind TEXT NOT NULL,
    board TEXT,
    text TEXT NOT NULL,
    slot INTEGER
);

CREATE TABLE commits (
    slot INTEGER NOT NULL,
    board TEXT NOT NULL,
    generation REAL,
    storage REAL,
    stored REAL,
    load REAL,
    unserved REAL,
    price REAL,
    cost REAL,
    slot_minutes REAL NOT NULL,
    terms TEXT,  -- the limits and the starting state, as terms.py writes them
    PRIMARY KEY (slot, board)
) WITHOUT ROWID;

CREATE TABLE marks (
    slot INTEGER PRIMARY KEY,
    imbalance REAL NOT NULL,
    why TEXT NOT NULL
);

CREATE TABLE boards (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    note TEXT NOT NULL,
    dropped TEXT NOT NULL
);

CREATE TABLE health (
    round INTEGER NOT NULL,
    seconds REAL NOT NULL,
    board TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    round_ms REAL,
    heap_used INTEGER,
    heap_free INTEGER
);

CREATE TABLE plan (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    round INTEGER NOT NULL,
    window INTEGER NOT NULL,
    converged INTEGER NOT NULL,
    cost REAL,
    optimum REAL,
    slot_minutes REAL NOT NULL,
    demand_board TEXT NOT NULL,
    load BLOB NOT NULL,
    price BLOB NOT NULL,
    shortfall BLOB
);

CREATE TABLE schedules (
    id INTEGER PRIMARY KEY,
    board TEXT NOT NULL,
    generation BLOB NOT NULL,
    storage BLOB NOT NULL,
    stored BLOB NOT NULL,
    curtailed BLOB
);
