"""Write docs/api.md from the docstrings and signatures of the public names: python tools/api_reference.py

The public names are those in each package's `__all__`. What the page shows is promised, so of a class it shows only the
members that are listed here. A field's text is the `#:` comment above it.
"""

import importlib
import inspect
import re
import textwrap
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
SUBPACKAGES = "objectives optimizers integrations decomposition hydrology forecasting reports errors"
PACKAGES = ["hydrotune", *(f"hydrotune.{name}" for name in SUBPACKAGES.split())]

_PART = "ranges quick_limits own_settings state_version"
#: Users get or extend these classes, so a constructor is shown only where `__init__` is listed.
MEMBERS = {
    "Audit": "scores leakage verdict runs",
    "Comparison": "verdict table errors runs ranks against_control tests origin_bias notes results",
    "Evaluation": "verdict scores tests intervals predictions searches runs",
    "Forecast": "gauge unit issued table total traces warnings",
    "Model": "lead forecast total traces save",
    "Plan": "stages evaluations processor_seconds seconds",
    "Record": "values dates step unit drivers read_options announcement to_pandas",
    "Result": """best_params best_value best_trial has_best best_standard_error best_repeats best_folder trials records
        failures curve folder_of pareto_trials pareto hypervolume reference_point with_reference seed algo message summary""",
    "Run": "model params scores predictions studies summary out",
    "Study": "__init__ ask tell is_over result close",
    "Trial": "number params seed device notes folder resumed report set_constraint",
    "Update": "status forecast total traces added revised held settled scores drifted model",
    "Optimizer": "ask learn batch rng progress defaults options has_population handles_objectives",
    "BoxOptimizer": "search uniform accepts_substitutes",
    "PopulationOptimizer": "first_population passes",
    "AsynchronousOptimizer": "propose observe",
    "Outcome": "params loss losses constraints curve pruned",
    "Decomposer": "split count window is_fast whole_record_defaults ranges quick_limits own_settings",
    "Decomposition": "__init__ modes residual components",
    "Learner": f"fit predict ignores reads_coming uses_gpu one_pass {_PART}",
    "Samples": "components drivers calendar coming flat",
    "Intervals": f"fit quantiles fit_scores pools_with_prior {_PART}",
    "Situation": "forecast latest",
}
#: Names that cannot have a docstring of their own.
VALUES = {
    "__version__": "The version of hydrotune, as text.",
    "State": "What a part learned in fitting: a dict of arrays by name, which is saved without pickle.",
}
NO_DOCSTRING = "NO DOCSTRING"
OPENING = """\
# Python API

<!-- Written by tools/api_reference.py. Change the docstring, and run that again. -->

To look up a name while you work, ask Python for the same text:

```python
import hydrotune as ht

help(ht.optimize)
```

This page has every public name, and [what it shows is promised](reference.md#what-is-promised). The packages are:
"""


def docstring(name, thing):
    # A class must not pass with its base's text, nor with the signature that `dataclass` leaves there.
    text = inspect.cleandoc(thing.__doc__ or "") if inspect.isclass(thing) else inspect.getdoc(thing)
    if not text or text.startswith(f"{name}("):
        return f"{NO_DOCSTRING}: {name}"
    return text


def as_markdown(text):
    """An `Args:` section becomes a list, and a doctest a block of code."""

    def as_list(section):
        return re.sub(r"(?m)^(\S[^:]*):", r"- **\1**:", textwrap.dedent(section[1])).replace("\n    ", "\n  ")

    text = re.sub(r"(?m)^Args:\n((?: {4}.*\n?)+)", as_list, text)
    return re.sub(r"(?m)^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", text)


def call(name, function):
    """Its signature without the annotations, since those name internal types."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return name + str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def field_comment(kind, name):
    source = "".join(inspect.getsource(base) for base in kind.__mro__ if base.__module__.startswith("hydrotune"))
    comments = re.findall(rf"(?m)((?:^ +#:.*\n)*)^(?: {{4}}| +(?:self\.\w+, )*self\.){name}(?::|,| =)", source)
    if not comments:
        raise ValueError(f"{kind.__name__} has no member {name}.")
    return next(filter(None, comments), "").replace("#:", "").strip()


def member(kind, name):
    thing = getattr(kind, name, None)
    if inspect.isroutine(thing) or isinstance(thing, property):
        label = call(name, thing) if callable(thing) else name
        text = as_markdown(docstring(f"{kind.__name__}.{name}", thing))
    else:
        label, text = name, re.sub(r"\n +", "\n", field_comment(kind, name))
    return f"- `{label}`" + (": " + textwrap.indent(text, "  ").lstrip() if text else "")


def entry(name, thing):
    """The paragraphs on one name."""
    yield f"### `{name}`"
    if name in VALUES:
        yield VALUES[name]
        return
    members = MEMBERS.get(name, "__init__").split()
    if "__init__" in members and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        members.remove("__init__")
        yield f"```py\n{textwrap.fill(call(name, thing), 100, subsequent_indent='    ', break_on_hyphens=False)}\n```"
    yield as_markdown(docstring(name, thing))
    if name in MEMBERS:
        yield "\n".join(member(thing, each) for each in members)


def page():
    parts = [OPENING + "\n" + "\n".join(f"- [`{name}`](#{name.replace('.', '')})" for name in PACKAGES)]
    for package in map(importlib.import_module, PACKAGES):
        parts += [f"## `{package.__name__}`", docstring(package.__name__, package)]
        things = {name: getattr(package, name) for name in package.__all__}
        for name in sorted(things, key=lambda name: (name in VALUES, name[0].isupper(), name)):
            if not inspect.ismodule(things[name]):
                parts += entry(name, things[name])
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
