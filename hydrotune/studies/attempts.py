"""The attempts at a study's trials."""

from hydrotune.studies.record import TrialRecord


class Attempts:
    """A search went by a trial's failure until its retry ran, so a replay must do the same."""

    def __init__(self) -> None:
        #: By number, the latest attempt.
        self.latest: dict[int, TrialRecord] = {}
        #: By number, the attempt that the search goes by.
        self.heeded: dict[int, TrialRecord] = {}
        self._unheeded: list[tuple[int, TrialRecord]] = []

    def add(self, record: TrialRecord) -> None:
        self.latest[record.number] = record
        if record.retried_after is None:
            self.heeded[record.number] = record
        elif record.state != "failed":
            self._unheeded.append((record.retried_after, record))

    def heed_retries(self, trials: float) -> bool:
        """Those that succeeded within the first so many trials. Returns whether there were any."""
        due = {record.number: record for after, record in self._unheeded if after <= trials}
        self._unheeded = [(after, record) for after, record in self._unheeded if after > trials]
        self.heeded |= due
        return bool(due)
