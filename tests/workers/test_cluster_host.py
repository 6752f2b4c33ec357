from unittest.mock import Mock

import pytest

from hydrotune.workers import cluster as cluster_host

SETTINGS = cluster_host.HostSettings(token="study", client_id="client", slots=None, timeout=None, python="3.11")


@pytest.mark.parametrize(
    ("has_stopped", "answer", "questions"),
    [(False, False, 1), (False, OSError(), 1), (True, True, 0)],
    ids=["the study has gone", "the scheduler has gone", "the Dask worker has stopped"],
)
def test_a_host_ends_its_slots(has_stopped, answer, questions, monkeypatch):
    slots = Mock()
    monkeypatch.setitem(cluster_host._groups, SETTINGS.token, slots)
    # A stopped worker's client would answer with a coroutine, which is true for ever.
    client = Mock(asynchronous=has_stopped, run_on_scheduler=Mock(side_effect=[answer]))
    cluster_host._close_after_client(SETTINGS, client)
    assert client.run_on_scheduler.call_count == questions
    assert slots.close.call_count == 1
    assert SETTINGS.token not in cluster_host._groups
