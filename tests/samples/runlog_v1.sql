-- A run log of format 1, as SQL text. Every later version must open it: never edit it.
PRAGMA application_id = 1195863923;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE boards (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    note TEXT NOT NULL,
    dropped TEXT NOT NULL
);
INSERT INTO "boards" VALUES(1,'a','settled',0,'','{"duplicate": 0}');
INSERT INTO "boards" VALUES(2,'b','settled',1,'','{"duplicate": 1}');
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
    PRIMARY KEY (slot, board)
) WITHOUT ROWID;
INSERT INTO "commits" VALUES(0,'a',2.0,0.5,5.5,1.5,0.0,4.0,4.0,60.0);
INSERT INTO "commits" VALUES(0,'b',2.0,0.5,5.5,1.5,0.0,4.0,4.0,60.0);
INSERT INTO "commits" VALUES(1,'a',3.0,0.5,5.5,2.5,0.0,4.0,9.0,60.0);
INSERT INTO "commits" VALUES(1,'b',3.0,0.5,5.5,2.5,0.0,4.0,9.0,60.0);
CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    seconds REAL NOT NULL,
    round INTEGER NOT NULL,
    kind TEXT NOT NULL,
    board TEXT,
    text TEXT NOT NULL
);
INSERT INTO "events" VALUES(1,1.5,15,'rebooted','a','it lost its state');
CREATE TABLE health (
    round INTEGER NOT NULL,
    seconds REAL NOT NULL,
    board TEXT NOT NULL,
    emulated INTEGER NOT NULL,
    round_ms REAL,
    heap_used INTEGER,
    heap_free INTEGER
);
INSERT INTO "health" VALUES(10,1.0,'a',0,2.0,30010,89990);
INSERT INTO "health" VALUES(10,1.0,'b',1,3.0,30010,89990);
INSERT INTO "health" VALUES(20,2.0,'a',0,2.0,30020,89980);
INSERT INTO "health" VALUES(20,2.0,'b',1,3.0,30020,89980);
INSERT INTO "health" VALUES(30,3.0,'a',0,2.0,30030,89970);
INSERT INTO "health" VALUES(30,3.0,'b',1,3.0,30030,89970);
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
INSERT INTO "plan" VALUES(1,30,2,1,112.0,112.0,60.0,'a',X'000000000000104000000000000020400000000000002840',X'000000000000104000000000000020400000000000002840',NULL);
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
INSERT INTO "run" VALUES(1,'pair','dac','{"seed": 1}','gridgossip 0.1.0','2026-12-20T01:02:47+00:00','kW','EUR',NULL,1);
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
INSERT INTO "samples" VALUES(1,10,1.0,0,0,28.0,112.0,0.5,0.0,0.5,1.0,X'00000040000080400000C040');
INSERT INTO "samples" VALUES(2,20,2.0,0,0,63.0,112.0,0.25,0.0,0.25,0.5,X'000040400000C04000001041');
INSERT INTO "samples" VALUES(3,30,3.0,2,1,112.0,112.0,0.0,0.0,0.0,0.0,X'000080400000004100004041');
CREATE TABLE schedules (
    id INTEGER PRIMARY KEY,
    board TEXT NOT NULL,
    generation BLOB NOT NULL,
    storage BLOB NOT NULL,
    stored BLOB NOT NULL
);
INSERT INTO "schedules" VALUES(1,'a',X'000000000000004000000000000010400000000000001840',X'000000000000000000000000000000000000000000000000',X'000000000000144000000000000014400000000000001440');
INSERT INTO "schedules" VALUES(2,'b',X'000000000000004000000000000010400000000000001840',X'000000000000000000000000000000000000000000000000',X'000000000000144000000000000014400000000000001440');
COMMIT;
