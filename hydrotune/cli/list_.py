"""hydrotune list"""

from typing import Any

from hydrotune._support.text import assignments
from hydrotune.cli.flags import Json
from hydrotune.cli.output import print_json


def list_(*, recipe: str | None = None, mealpy: bool = False, json: Json = False) -> None:
    """Show the optimizers, recipes, objectives and pipeline steps that are registered.

    Args:
        recipe: Print this recipe's TOML, for copying.
        mealpy: Show the optimizers that are available as mealpy:Name.
    """
    from hydrotune.recipes.loading import recipe_text
    from hydrotune.workflows.catalogue import catalogue, mealpy_catalogue

    if recipe is not None:
        text = recipe_text(recipe)
        return print_json({"recipe": recipe, "toml": text}) if json else print(text, end="")
    sections = mealpy_catalogue() if mealpy else catalogue()
    if json:
        return print_json(sections)
    for title, entries in sections.items():
        print(f"{title.capitalize()}")
        width = max(len(entry["name"]) for entry in entries)
        for entry in entries:
            print(f"  {entry['name']:{width}}  {entry['description']}")
            for detail in _details(entry):
                print(f"  {'':{width}}    {detail}")
        print()
    if not mealpy:
        print("assisted:NAME gives a model to any metaheuristic, plugins and mealpy's included. It is hydrotune's own.")
        print("Some 200 further optimizers are available as mealpy:Name; see hydrotune list --mealpy.")
    return None


def _details(entry: dict[str, Any]) -> list[str]:
    shown = {"paper": entry.get("paper"), "options": assignments(entry.get("options", {})), "bias": entry.get("bias")}
    return [f"{label}: {text}" for label, text in shown.items() if text]
