"""From a cell to its stamp, from the rows to the columns of their date, and from stamps to moments at regular steps."""
