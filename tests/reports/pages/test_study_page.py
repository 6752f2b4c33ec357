import shlex
from pathlib import Path

import pytest

import hydrotune as ht
from tests.reports.pages.reading import answer_of, command_of, table_with, text_of

pytestmark = pytest.mark.usefixtures("charts")


def test_the_page_gives_the_ranges_the_meaning_and_what_mattered(tmp_path):
    def profit(params):
        return -((params["steep"] - 3) ** 2) + 1e-6 * params["flat"]

    space = {
        "flat": ht.Int(1, 64, log=True),
        "steep": ht.Float(0, 10),
        "kind": ht.Choice(["a", "b"]),
        "extra": ht.Float(0, 1, step=0.25, when={"kind": "b"}),
    }
    ht.optimize(profit, space, direction="maximize", algo="random", budget=60, seed=0, out=tmp_path)
    ht.reports.redraw(tmp_path)
    table = table_with(tmp_path, "range searched").set_index("parameter")
    assert list(table["range searched"]) == ["1 to 64, whole, log scale", "0 to 10", "a, b", "0 to 1, in steps of 0.25"]
    assert table["only when"]["extra"] == "kind is b"
    assert "what profit returned for a trial, and higher is better" in answer_of(tmp_path)
    assert f"steep ({float(table['importance']['steep'][:-1]):.0f}%) mattered most" in answer_of(tmp_path)


@pytest.mark.parametrize(
    ("values", "finding"),
    [
        ([9, 5, 1] + [7] * 27, "has levelled off"),
        ([9] * 10 + [1] * 19 + [0.999], "has levelled off"),
        (list(range(40, 10, -1)), "was still improving"),
        ([10.0**-power for power in range(30)], "was still improving"),
        ([3, 2, 1], "no telling"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_convergence_is_judged_by_the_last_third(tmp_path, values, finding, sign):
    remaining, direction = iter(values), "minimize" if sign > 0 else "maximize"
    options = {"algo": "random", "budget": len(values), "direction": direction, "out": tmp_path, "cache": True}
    ht.optimize(lambda _: sign * next(remaining), [(0, 1)], **options)
    ht.reports.redraw(tmp_path)
    assert finding in answer_of(tmp_path)


def test_the_command_has_what_a_resumed_study_had_stored(cli):
    cli("optimize", "sphere", "--algo", "woa", "--budget", 12, "--jobs", 1, "--out", "first")
    cli("optimize", "sphere", "--jobs", 1, "--out", "first")
    assert cli(*shlex.split(command_of("first").replace("first", "second"))[1:])[0] == 0
    assert ht.load_study("second").trials.equals(ht.load_study("first").trials)
    cli("optimize", "sphere", "--budget", 20, "--jobs", 1, "--out", "first")
    assert "give the same budgets in turn: 12, then 20" in text_of("first")


@pytest.mark.slow
def test_a_search_that_has_stalled_is_not_called_converged(cli):
    cli(*"optimize vmd-entropy --data example --algo iao --budget 60 --seed 0 --jobs 1 --out iao".split())
    blind = ht.optimize(ht.objectives.VmdEntropy("example"), algo="random", budget=60, seed=0)
    assert blind.best_value < ht.load_study("iao").best_value
    assert "stalled" in answer_of(Path("iao")) and "converged" not in text_of(Path("iao"))
