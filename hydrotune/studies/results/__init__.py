"""What a study found: its result, and what is worked out from that."""
