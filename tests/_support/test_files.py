import unicodedata
from pathlib import PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrotune._support.files import folder_names, read_toml, safe_name
from hydrotune.errors import InputError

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


def test_toml_is_utf_8_with_or_without_its_mark(tmp_path):
    path, text = tmp_path / "recipe.toml", 'name = "Débit"\r\n'
    for encoding in ("utf-8", "utf-8-sig"):
        path.write_bytes(text.encode(encoding))
        assert read_toml(path) == {"name": "Débit"}
    for encoding in ("utf-16", "latin-1"):
        path.write_bytes(text.encode(encoding))
        with pytest.raises(InputError, match="Save it as UTF-8"):
            read_toml(path)
