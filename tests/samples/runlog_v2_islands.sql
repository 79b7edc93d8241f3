-- A network's rolling run that was never closed, with the tables `circumstances` and `manifest`.
-- Every later version must open it: never edit it.
PRAGMA application_id = 1195863923;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE boards (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    note TEXT NOT NULL,
    dropped TEXT NOT NULL
);
INSERT INTO "boards" VALUES(1,'wind','settled',1,'','{}');
INSERT INTO "boards" VALUES(2,'genset','settled',1,'','{}');
CREATE TABLE buses (id INTEGER PRIMARY KEY, name TEXT NOT NULL, price BLOB NOT NULL);
INSERT INTO "buses" VALUES(1,'hill',X'676666A69999A93F9A9999C99999A93F');
INSERT INTO "buses" VALUES(2,'pier',X'676666A69999A93F9A9999C99999A93F');
INSERT INTO "buses" VALUES(3,'town',X'676666A69999A93F9A9999C99999A93F');
CREATE TABLE circumstances (
    slot INTEGER NOT NULL,
    board TEXT NOT NULL,
    bus TEXT,
    wires TEXT,  -- of unit r: the load by bus, and the lines as they were
    repeated INTEGER,  -- the earlier slot whose forecast stood in for this one's
    PRIMARY KEY (slot, board)
);
INSERT INTO "circumstances" VALUES(0,'wind','hill','{"loads":{"pier":1.0,"town":4.0},"lines":{"cable":["hill","town",1.0,-0.0,8.0,false],"jetty":["town","pier",1.0,-0.0,null,true]}}',NULL);
INSERT INTO "circumstances" VALUES(0,'genset','pier',NULL,NULL);
INSERT INTO "circumstances" VALUES(1,'genset','pier',NULL,0);
INSERT INTO "circumstances" VALUES(1,'wind','hill','{"loads":{"pier":1.0,"town":6.0},"lines":{"cable":["hill","town",1.0,-0.0,8.0,false],"jetty":["town","pier",1.0,-0.0,null,false]}}',NULL);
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
INSERT INTO "commits" VALUES(0,'genset',9.99986618757247924804e-01,0.0,0.0,0.0,0.0,5.00000014901161193847e-01,4.99993309378623962402e-01,60.0,'{"measurement":0,"tolerance":0.0012000000000000001,"generator":{"max":3.0},"cost":{"linear":0.5}}');
INSERT INTO "commits" VALUES(0,'wind',3.99999976158142089843e+00,0.0,0.0,4.99999988079071044921e+00,0.0,5.00000014901161235481e-02,1.99999988079071044921e-01,60.0,'{"measurement":0,"tolerance":0.0012000000000000001,"generator":{"max":12.0},"cost":{"linear":0.05}}');
INSERT INTO "commits" VALUES(1,'genset',0.0,0.0,0.0,0.0,0.0,0.0499999973922968,0.0,60.0,'{"measurement":0,"tolerance":0.0012000000000000001,"generator":{"max":3.0,"initial":0.9999866187572479},"cost":{"linear":0.5}}');
INSERT INTO "commits" VALUES(1,'wind',7.00000905990600585937e+00,0.0,0.0,6.99999976158142089843e+00,0.0,5.00000014901161235481e-02,3.5000045299530030407e-01,60.0,'{"measurement":0,"tolerance":0.0012000000000000001,"generator":{"max":12.0,"initial":3.999999761581421},"cost":{"linear":0.05}}');
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    seconds REAL NOT NULL,
    round INTEGER NOT NULL,
    kind TEXT NOT NULL,
    board TEXT,
    text TEXT NOT NULL,
    slot INTEGER
);
INSERT INTO "events" VALUES(1,8.86868213000070682028e-01,128,'input',NULL,'line jetty closed',1);
CREATE TABLE health (
    round INTEGER NOT NULL,
    seconds REAL NOT NULL,
    board TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    round_ms REAL,
    heap_used INTEGER,
    heap_free INTEGER
);
CREATE TABLE lines (id INTEGER PRIMARY KEY, name TEXT NOT NULL, flow BLOB NOT NULL, max BLOB NOT NULL);
INSERT INTO "lines" VALUES(1,'cable',X'000000E0FFFF134000000010FEFF1B40',X'00000000000020400000000000002040');
INSERT INTO "lines" VALUES(2,'jetty',X'D0CCCCCCFFFFEF3F489224C9FDFFEF3F',X'000000000000F07F000000000000F07F');
CREATE TABLE manifest (id INTEGER PRIMARY KEY CHECK (id = 1), text TEXT);
INSERT INTO "manifest" VALUES(1,'{"version": 1, "run": 635228898, "epoch": 194665058, "digest": "6616647bb832c174c10e8a347fd9bf4d899273b90226468fc061af5ac89f4b2d", "slot": 2, "into_slot": 0.05879185599997072, "pace": 1.0, "written": 1798137026.583183, "seconds": 1.0729935519998435, "slot_minutes": 60.0, "power_unit": "kW", "log": "farm-20261224-183025.sqlite", "starts": {"wind": [2, 0.0, 7.000009059906006, 0], "genset": [2, 0.0, 0.0, 0]}, "peaks": {}, "absent": [], "streamed": [[null, "switch of line jetty", [], [1, 0.0]]]}');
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
INSERT INTO "plan" VALUES(1,225,2,1,5.99999606609344482421e-01,6.00000000000005084821e-01,60.0,'wind',X'00000000000014400000000000001C40',X'676666A69999A93F9A9999C99999A93F',X'00000000000000000000000000000000');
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
INSERT INTO "run" VALUES(1,'farm','dac','{"method": "dac", "gains": "auto", "rounds": null, "max_rounds": 20000, "rolling": true, "speed": 1.0, "runtime": "cpython"}','gridgossip 0.2.0','2026-12-24T18:30:25+00:00','kW','EUR',NULL,0);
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
CREATE TABLE schedules (
    id INTEGER PRIMARY KEY,
    board TEXT NOT NULL,
    generation BLOB NOT NULL,
    storage BLOB NOT NULL,
    stored BLOB NOT NULL,
    curtailed BLOB
);
INSERT INTO "schedules" VALUES(1,'wind',X'000000E0FFFF134000000010FEFF1B40',X'00000000000000000000000000000000',X'00000000000000000000000000000000',NULL);
INSERT INTO "schedules" VALUES(2,'genset',X'00000000000000000000000000000000',X'00000000000000000000000000000000',X'00000000000000000000000000000000',NULL);
COMMIT;
