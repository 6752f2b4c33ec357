import pytest

from hydrotune._support.files import read_toml
from hydrotune.errors import InputError


def test_toml_is_utf_8_with_or_without_its_mark(tmp_path):
    path, text = tmp_path / "recipe.toml", 'name = "Débit"\r\n'
    for encoding in ("utf-8", "utf-8-sig"):
        path.write_bytes(text.encode(encoding))
        assert read_toml(path) == {"name": "Débit"}
    for encoding in ("utf-16", "latin-1"):
        path.write_bytes(text.encode(encoding))
        with pytest.raises(InputError, match="Save it as UTF-8"):
            read_toml(path)
