"""From a sheet to its table, and from that to one gauge's rows and columns, what they hold, and their numbers."""
