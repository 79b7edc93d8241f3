-- What each board's bill adds to runlog_v2.sql. Every later version must open it: never edit it.
CREATE TABLE bills (board TEXT PRIMARY KEY, cost REAL, bill REAL);
INSERT INTO bills VALUES('mains',50.5,95.5);
INSERT INTO bills VALUES('roof',0.0,-12.0);
