"""Load, solar and price series from the files that meters, inverters and markets export.

`read_series` finds one series in a file and puts it on a regular grid of time. `to_slots`
resamples it to a horizon. Neither guesses: what the file leaves open is an `InputError` that
names the line and the `SeriesOptions` field that settles it.
"""

from gridgossip.files.series.options import SeriesOptions as SeriesOptions
from gridgossip.files.series.options import add_options as add_options
from gridgossip.files.series.options import options_from as options_from
from gridgossip.files.series.reader import read_series as read_series
from gridgossip.files.series.slots import assumed_unit as assumed_unit
from gridgossip.files.series.slots import to_slots as to_slots
from gridgossip.files.series.timeseries import TimeSeries as TimeSeries
