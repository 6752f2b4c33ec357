import unicodedata
from pathlib import PureWindowsPath

from hypothesis import given
from hypothesis import strategies as st

from hydrotune._support.files import folder_names, safe_name

AWKWARD = ["CON", "con", "Nul", "aux.csv", "COM1", "lpt²", "a.", "a ", "a", "A", "", ".", "..", "a/b", "a:b", "ß", "SS"]
ACCENTED = ["Rhône", unicodedata.normalize("NFD", "Rhône"), "RHÔNE", "한강", unicodedata.normalize("NFD", "한강")]


@given(st.permutations(AWKWARD + ACCENTED), st.lists(st.text()))
def test_folders_are_valid_and_distinct_on_windows_and_macos(tmp_path_factory, awkward, others):
    names = folder_names(awkward + others, tmp_path_factory.getbasetemp() / "absent")
    assert set(names) == {*awkward, *others}
    assert len({unicodedata.normalize("NFD", name).casefold() for name in names.values()}) == len(names)
    for name in names.values():
        assert name == PureWindowsPath(name).name == name.rstrip(". ") != ""
        assert name.upper().partition(".")[0] not in ("CON", "NUL", "AUX", "COM1", "LPT²")


def test_names_that_were_valid_are_as_released():
    assert [safe_name(text) for text in ("Rhône", "console", "a b")] == ["Rhône", "console", "a-b-806c5cd3"]


def test_stored_folders_are_found_in_any_order_and_company(tmp_path):
    for released in ("CON", "Elbe", "elbe"):
        (tmp_path / released).mkdir()
    first = folder_names(["CON", "Elbe", "elbe", "ELBE", "Rhine", "rhine"], tmp_path)
    assert [first[text] for text in ("CON", "Elbe", "elbe", "Rhine")] == ["CON", "Elbe", "elbe", "Rhine"]
    assert not {first["ELBE"], first["rhine"]} & {"ELBE", "rhine"}
    for name in first.values():
        (tmp_path / name).mkdir(exist_ok=True)
    assert folder_names(reversed(first), tmp_path) == first
    assert all(folder_names([text], tmp_path) == {text: name} for text, name in first.items())
