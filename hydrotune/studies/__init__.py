"""Running an optimizer on an objective: its schedule, storage and results."""
