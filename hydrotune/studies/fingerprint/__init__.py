"""Digests of what an objective is: `reach` follows its code to all that it uses, and `contents` digests each piece."""
