"""Each kind of source as a sheet of cells, which are then all read alike. `sources.sheets` chooses the format."""
