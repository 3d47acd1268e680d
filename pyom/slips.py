"""Slips in a set-up that Python lets pass, and that would leave a line of it without effect."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np


def slips(model: Any, base: type) -> Iterator[str]:
    """A sentence for each. `base` is the class that defines the hooks."""
    hooks = [name for name in vars(base) if name.startswith("set_")]
    classes = [cls for cls in reversed(type(model).__mro__) if cls not in base.__mro__]
    own = {name: value for owner in (*classes, model) for name, value in vars(owner).items()}
    settings = dict(model.settings)
    for name, value in own.items():
        if callable(value):
            for hook in get_close_matches(name.lower(), hooks, n=1, cutoff=0.88):
                if hook not in own:
                    yield f"{name} is not a hook, so pyom never calls it. Did you mean {hook}?"
        elif name in settings and isinstance(value, int | float | str) and np.any(value != settings[name]):
            yield f"The attribute {name} does not set the setting of that name. Use self.settings.{name}."
