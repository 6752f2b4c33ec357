"""Any program as an objective: `command` fills in its `placeholders`, runs its `process` and reads its `output`."""
