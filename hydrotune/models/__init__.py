"""The saved model: its blend, its history and its files."""
