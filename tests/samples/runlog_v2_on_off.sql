-- A log of format 2 with an on/off unit. Every later version must open it: never edit it.
PRAGMA application_id = 1195863923;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE bills (board TEXT PRIMARY KEY, cost REAL, bill REAL);
INSERT INTO "bills" VALUES('mains',6.00000000000000088817e-01,1.99999921356001286731e+00);
INSERT INTO "bills" VALUES('diesel',3.09999978542327880859e+00,1.70000057186326580804e+00);
CREATE TABLE boards (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    note TEXT NOT NULL,
    dropped TEXT NOT NULL
);
INSERT INTO "boards" VALUES(1,'mains','settled',1,'','{}');
INSERT INTO "boards" VALUES(2,'diesel','settled',1,'','{}');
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
INSERT INTO "commits" VALUES(0,'diesel',3.99999928474426269531e+00,0.0,0.0,0.0,0.0,3.00000023258589321173e-01,2.09999978542327880859e+00,60.0,'{"measurement":0,"tolerance":0.0008,"generator":{"min":2.0,"max":8.0,"initial":0.0},"cost":{"constant":0.4,"linear":0.3},"on_off":{"start_cost":0.5,"least_on":2.0,"spell":-1000000}}');
INSERT INTO "commits" VALUES(0,'mains',0.0,0.0,0.0,4.0,0.0,0.299999692251505,0.0,60.0,'{"measurement":0,"tolerance":0.0008,"generator":{"max":5.0},"cost":{"kinks":[[0.0,9.0]]}}');
INSERT INTO "commits" VALUES(1,'diesel',2.0,0.0,0.0,0.0,0.0,9.9999998558221864231e-02,1.0,60.0,'{"measurement":0,"tolerance":0.0008,"generator":{"min":2.0,"max":8.0,"initial":3.9999992847442627},"cost":{"constant":0.4,"linear":0.3},"on_off":{"start_cost":0.5,"least_on":2.0,"spell":1}}');
INSERT INTO "commits" VALUES(1,'mains',2.0,0.0,0.0,4.0,0.0,9.9999998558221864231e-02,0.2,60.0,'{"measurement":0,"tolerance":0.0008,"generator":{"max":5.0},"cost":{"kinks":[[0.0,0.1]]}}');
INSERT INTO "commits" VALUES(2,'diesel',0.0,0.0,0.0,0.0,0.0,1.00000053726069251802e-01,0.0,60.0,'{"measurement":0,"tolerance":0.0008,"generator":{"min":2.0,"max":8.0,"initial":2.0},"cost":{"constant":0.4,"linear":0.3},"on_off":{"start_cost":0.5,"least_on":2.0,"spell":2}}');
INSERT INTO "commits" VALUES(2,'mains',4.00000047683715820312e+00,0.0,0.0,4.0,0.0,9.9999998558221864231e-02,4.00000047683715831414e-01,60.0,'{"measurement":0,"tolerance":0.0008,"generator":{"max":5.0,"peak_paid":2.0},"cost":{"kinks":[[0.0,0.1]]}}');
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    seconds REAL NOT NULL,
    round INTEGER NOT NULL,
    kind TEXT NOT NULL,
    board TEXT,
    text TEXT NOT NULL,
    slot INTEGER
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
CREATE TABLE marks (
    slot INTEGER PRIMARY KEY,
    imbalance REAL NOT NULL,
    why TEXT NOT NULL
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
INSERT INTO "plan" VALUES(1,369,3,1,3.69999978542327889741e+00,2.85000000000003295141e+00,60.0,'mains',X'000000000000104000000000000010400000000000001040',X'8134779A3233D33F225968939999B93F225968939999B93F',X'000000000000000000000000000000000000000000000000');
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
INSERT INTO "run" VALUES(1,'farm','admm','{"rolling": true, "simulated": true}','gridgossip 0.2.0','2026-12-24T19:05:09+00:00','kW','EUR',NULL,1);
CREATE TABLE running (
    board TEXT PRIMARY KEY,
    running BLOB NOT NULL,
    open BLOB NOT NULL,
    starts INTEGER NOT NULL
);
INSERT INTO "running" VALUES('diesel',X'010100',X'000001',1);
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
INSERT INTO "samples" VALUES(47,369,3.82,3,1,3.69999978542327889741e+00,2.85000000000003295141e+00,1.78813934326171875e-07,0.0,3.31007084297674225581e-07,1.05200092548329848796e-06,X'FDFF7F400000804000008040');
CREATE TABLE schedules (
    id INTEGER PRIMARY KEY,
    board TEXT NOT NULL,
    generation BLOB NOT NULL,
    storage BLOB NOT NULL,
    stored BLOB NOT NULL,
    curtailed BLOB
);
INSERT INTO "schedules" VALUES(1,'mains',X'000000000000000000000000000000400000000000001040',X'000000000000000000000000000000000000000000000000',X'000000000000000000000000000000000000000000000000',NULL);
INSERT INTO "schedules" VALUES(2,'diesel',X'000000A0FFFF0F4000000000000000400000000000000000',X'000000000000000000000000000000000000000000000000',X'000000000000000000000000000000000000000000000000',NULL);
CREATE TABLE spells (
    slot INTEGER NOT NULL,
    board TEXT NOT NULL,
    spell INTEGER NOT NULL,
    PRIMARY KEY (slot, board)
) WITHOUT ROWID;
INSERT INTO "spells" VALUES(0,'diesel',1);
INSERT INTO "spells" VALUES(1,'diesel',2);
INSERT INTO "spells" VALUES(2,'diesel',-1);
COMMIT;
