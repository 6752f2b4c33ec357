"""Reading gauge records as agencies and colleagues send them.

source -> a sheet of cells (formats/) -> a table, its gauge and its numbers (tables/) -> regular steps (dates/) -> a record

pandas' own readers need to be told the layout, and guess dates and decimals cell by cell. Here every such question is
decided from the whole column, and one that the file cannot answer is an error.
"""

from hydrotune.readers.gauges import gauge_columns as gauge_columns
from hydrotune.readers.newer import read_like as read_like
from hydrotune.readers.reader import as_record as as_record
from hydrotune.readers.reader import read_series as read_series
