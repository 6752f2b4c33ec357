"""Which trial comes next: the deterministic core of a study, with no file, clock or process."""
