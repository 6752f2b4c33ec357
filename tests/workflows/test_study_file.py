import pytest

from hydrotune.errors import InputError
from hydrotune.workflows.study_file import ObjectiveInputs, describe_study


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ('cell = ["lstm", "gru"]', "a choice as cell = { values ="),
        ("batch = [16, 32, 64]", "a choice as batch = { values ="),
        ("rate = 0.1", "real numbers as rate ="),
        ("budget = 50", "budget comes after .space.*Move it above"),
    ],
)
def test_a_mistake_in_the_space_gets_a_remedy_in_toml(line, named, tmp_path):
    file = tmp_path / "study.toml"
    file.write_text(f'objective = "sphere"\n[space]\nx = [0, 1]\n{line}')
    with pytest.raises(InputError, match=named):
        describe_study(str(file), ObjectiveInputs())
