"""Is this the objective that gave these stored values?

`fingerprint` digests the code and data that an objective reaches, with `contents` for code, arrays and files. `checking`
compares two fingerprints, runs stored trials again where that is quick, and words the refusal.
"""
