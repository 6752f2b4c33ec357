"""Reading gauge records as agencies and colleagues send them.

source -> rows of cells, unfolded if wide -> a table with dates -> the chosen columns as numbers -> a regular record

pandas' own readers need to be told the layout, and guess dates and decimals cell by cell. Here every such question is
decided from the whole column, and one that the file cannot answer is an error.
"""

from hydrotune.readers.newer import read_like
from hydrotune.readers.reader import as_record, read_series

__all__ = ["as_record", "read_like", "read_series"]
