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


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("budget = 5", "must name its objective"),
        ('objective = "sphere"\ncommand = ["./model"]', "both an objective and a command"),
        ('objective = "sphere"\ncallback = "f"', "Unknown key 'callback'"),
        ('objective = "sphere"\nbudget = "5"', "budget must be a whole number"),
        ('objective = "sphere"\noptions = 3', "options must be a table"),
        ('objective = "sphere"\ndata = 3', "data must be text"),
        ('objective = "vmd-entropy"\ndata = "example"\nreading.colum = 2', "Did you mean 'column'"),
    ],
)
def test_a_wrong_key_or_value_is_named(text, named, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=named):
        describe_study(str(tmp_path / "study.toml"), ObjectiveInputs())
