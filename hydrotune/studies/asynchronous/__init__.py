"""Studies in which a free slot gets a trial at once."""
