"""Tables with a part of the date in their header. Each is unfolded to a sheet with one date in a row."""
