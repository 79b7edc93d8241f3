"""The log of a run: one SQLite file. docs/reports.md describes its format."""

from gridgossip.runlog.folder import new_log_path, newest_log
from gridgossip.runlog.reader import each_sample, read_run
from gridgossip.runlog.records import BoardRecord, LoggedPlan, Run, Sample
from gridgossip.runlog.writer import RunLog

__all__ = [
    "BoardRecord",
    "LoggedPlan",
    "Run",
    "RunLog",
    "Sample",
    "each_sample",
    "new_log_path",
    "newest_log",
    "read_run",
]
