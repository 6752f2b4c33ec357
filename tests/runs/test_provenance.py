from pathlib import Path

from hydrotune.runs.provenance import Provenance, records_its_call


@records_its_call
def tune(data, **options):
    return Provenance.current().call


def test_a_call_is_written_as_code_without_passwords_or_objects():
    call = tune(Path("a b.csv"), params={"lags": (1, 3)}, algo=[object()], start="mysql://me:hush@host/db", jobs=2)
    assert call == "ht.tune('a b.csv', params={'lags': (1, 3)}, algo=algo, start=start)"
    assert Provenance.current().call is None
