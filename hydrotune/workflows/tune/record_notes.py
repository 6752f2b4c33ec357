"""What a run says of a record that is short or awkward."""

from hydrotune._support.checks import warn_ignored
from hydrotune.forecasting.screening import about_break, about_suspects
from hydrotune.forecasting.task import ForecastTask, regime_to_follow
from hydrotune.recipes.recipe import Recipe
from hydrotune.workflows.tune.request import TuneRequest


def about_record(request: TuneRequest) -> list[str]:
    """Its suspicious values and its breaks, and what was done about them."""
    task = request.task
    sentences = about_suspects(task.suspects, set_aside=task.screening.sets_aside_suspects)
    if task.regime_break is not None:
        sentences.append(about_break(task.regime_break, is_followed=bool(task.regime_start)))
    if task.later_break is not None:
        sentences.append(
            f"The regime changes with a break in the test period, at {task.later_break}. The scores are those of a "
            "model that could not know of it."
        )
    if (
        request.refit
        and request.follows_break
        and task.is_causal
        and (last := regime_to_follow(task.tested, task.lead))
    ):
        sentences.append(f"The saved model is trained and calibrated on the flows from {last.date} on.")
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
