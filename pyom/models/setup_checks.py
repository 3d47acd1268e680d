"""Checks for mistakes in a set-up that Python lets pass or does not explain."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches
from inspect import isfunction
from typing import Any, TypeVar

import numpy as np

from pyom.errors import UnknownName

Class = TypeVar("Class", bound=type)

PASS_KEYWORDS = "Let its __init__ take **keywords, and call super().__init__(**keywords) before it uses the model."

_FOREIGN_HOOKS = {
    "after_timestep": ("Veros", "Move its work to set_forcing, which precedes each step, or to a diagnostic."),
    "diagnose": ("pyOM2", "Move its work to a diagnostic, and add that in set_diagnostics."),
    "time_step": ("pyOM2", "Move its work to set_forcing, which precedes each step, or to a component."),
}


def likely_mistakes(model: Any, base: type) -> Iterator[str]:
    """Yield a warning for each misspelt or foreign hook and misplaced setting. `base` defines the hooks."""
    hooks = [name for name in dir(base) if name.startswith("set_")]
    classes = [cls for cls in reversed(type(model).__mro__) if cls not in base.__mro__]
    own = {name: value for owner in (*classes, model) for name, value in vars(owner).items()}
    settings = dict(model.settings)
    for name, value in own.items():
        if callable(value):
            if name in _FOREIGN_HOOKS and not _is_mentioned(name, own):
                origin, cure = _FOREIGN_HOOKS[name]
                yield f"{name} is a hook of {origin}, and pyom never calls it. {cure}"
            for hook in get_close_matches(name.lower(), hooks, n=1, cutoff=0.88):
                if hook not in own:
                    yield f"{name} is not a hook, so pyom never calls it. Did you mean {hook}?"
        elif name in settings and isinstance(value, int | float | str) and np.any(value != settings[name]):
            yield f"The attribute {name} does not set the setting of that name. Use self.settings.{name}."


def _is_mentioned(name: str, attributes: dict[str, Any]) -> bool:
    """Whether another method of the set-up refers to this one, and so presumably calls it."""
    methods = (value for other, value in attributes.items() if other not in _FOREIGN_HOOKS)
    return any(name in method.__code__.co_names for method in methods if isfunction(method))


def made_by_init(*names: str) -> Callable[[Class], Class]:
    """Let a class explain the absence of these attributes, which its `__init__` gives to each instance."""

    def decorate(cls: Class) -> Class:
        for name in names:
            setattr(cls, name, _NotYetMade())
        return cls

    return decorate


class _NotYetMade:
    """A placeholder that raises an error until the instance has its own attribute of that name."""

    def __get__(self, model: Any, owner: type) -> Any:
        if model is None:
            return self
        raise UnknownName(f"{owner.__name__} is used before its base class is initialised. {PASS_KEYWORDS}")
