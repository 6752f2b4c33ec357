"""What a run says of a record that is short or awkward."""

from hydrotune._support.checks import warn_ignored
from hydrotune.forecasting.screening import about_break, about_suspects
from hydrotune.forecasting.task import ForecastTask
from hydrotune.recipes.recipe import Recipe


def about_record(task: ForecastTask) -> list[str]:
    """Its suspicious values and its break, and what was done about them."""
    sentences = about_suspects(task.suspects.values(), set_aside=task.screening.sets_aside_suspects)
    if task.regime_break is not None:
        sentences.append(about_break(task.regime_break, is_followed=bool(task.regime_start)))
    if (later := task.later_break) is not None:
        sentences.append(
            f"The regime changes with a break in the test period, at {later}. The model is tuned and calibrated on "
            "the old regime. Once enough follows the break, tune again with a later --test."
        )
    return sentences


def about_prior_alone(task: ForecastTask, recipe: Recipe) -> list[str]:
    if recipe.members or task.suits_pipelines:
        return []
    return [
        f"{task.training.count} flows are too few to train on, so the river prior, which learned from other rivers, "
        "makes the forecasts and their intervals alone. Tune again when the record has grown."
    ]


def warn_of_unused_members(asked: Recipe, task: ForecastTask) -> None:
    """For a run in which the river prior took the place of the members of `asked`."""
    given = {f"{name}/{path}": True for name, member in asked.members.items() for path in sorted(member.fixed)}
    warn_ignored(given | dict.fromkeys(task.record.drivers, True), "where the river prior forecasts alone")
