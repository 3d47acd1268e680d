"""The declaration of settings, and the flat namespace in which users set them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic, TypeVar, cast

import numpy as np

from pyom.core.conversions import conversion_for
from pyom.core.foreign import advice_on_setting
from pyom.errors import Error, UnknownName, nearest
from pyom.log import table
from pyom.time.durations import seconds

Value = TypeVar("Value")


@dataclass(eq=False)
class Setting(Generic[Value]):
    """A setting, declared as an attribute of a component or a set-up. Its type is that of its default.

    - `above`, `least`, `most` and `choices` bound the value, and a `required` setting must be given one.
    - A `duration` may be a text such as "30d".
    - `until` is the last hook that may change the value, or "always". By default that hook is `set_parameter`, but
      `set_initial_conditions` for a float.
    - The user is warned if the setting is changed without the switch that it `needs`, or beside a switch that it
      `yields_to`. A coefficient of a built-in component needs that component's switch, unless it names another.
    - An `optional` setting takes None to mean its default.
    - A setting that is `per_member` takes one value for each member of an ensemble.
    """

    default: Value
    unit: str
    meaning: str
    _: KW_ONLY
    above: float | None = None
    least: float | None = None
    most: float | None = None
    choices: tuple[Value, ...] = ()
    required: bool = False
    optional: bool = False
    per_member: bool = False
    duration: bool = False
    until: str = ""
    needs: "Condition" = True
    yields_to: tuple[str, ...] = ()
    name: str = field(default="", init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.until = self.until or ("set_initial_conditions" if isinstance(self.default, float) else "set_parameter")

    def __get__(self, instance: Any, owner: type) -> Value:
        return self if instance is None else getattr(instance.settings, self.name)  # type: ignore[return-value]

    def __set__(self, instance: Any, value: Value) -> None:
        setattr(instance.settings, self.name, value)

    def accepted(self, value: Any) -> Any:
        """Convert a value, which may be a text from the command line, to this setting's type, and check it."""
        if self.optional and value is None:
            return self.default
        if self.per_member and (isinstance(value, list | tuple) or np.ndim(value)):
            values = np.array([self._accepted_alone(each) for each in np.array(value, object).flat])
            values.flags.writeable = False
            return values
        return self._accepted_alone(value)

    def _accepted_alone(self, value: Any) -> Any:
        if self.duration:
            length = seconds(value, what=self.name)
            return value if isinstance(value, str) else length  # how long a year is depends on the calendar
        if not (conversion := conversion_for(self.default)):
            raise Error(
                f"{self.name} cannot be set, since its default is {self.default!r}. Declare it with True or False, a "
                "number, a text or a tuple of names."
            )
        converted = conversion.convert(value)
        wanted = conversion.wanted if converted is None else self._broken_bound(converted)
        if wanted:
            raise Error(f"{self.name} ({self.meaning}) cannot be {value!r}. It must be {wanted}.")
        return converted

    def _broken_bound(self, value: Any) -> str:
        if self.choices and value not in self.choices:
            return "one of " + ", ".join(map(repr, self.choices))
        if self.above is not None and value <= self.above:
            return f"above {self.above:g}"
        if self.least is not None and value < self.least:
            return f"at least {self.least:g}"
        return f"at most {self.most:g}" if self.most is not None and value > self.most else ""


def Switch(meaning: str, default: bool = False, **options: Any) -> Setting[bool]:
    """Declare a setting that is True or False."""
    return Setting(default, "", meaning, **options)


def declared_in(owner: type, kind: type[Value]) -> dict[str, Value]:
    """Collect the class attributes of one type, including inherited ones, in the order of their declaration."""
    members = {name: member for cls in reversed(owner.__mro__) for name, member in vars(cls).items()}
    return {name: member for name, member in members.items() if isinstance(member, kind)}


class Settings:
    """All settings of one model, as attributes in any letter case. Durations read back as seconds.

    The `displaced` settings are built-in ones whose names a user has taken. They keep their defaults, which the
    built-in code reads through `built_in_view`.
    """

    _declared: dict[str, Setting[Any]]
    _values: dict[str, Any]
    _overridden: set[str]
    _hooks_done: set[str]
    _once_on: set[str]  # the switches that a hook has turned on, even if they were then turned off or overridden
    _displaced: dict[str, Setting[Any]]

    def __init__(
        self, declarations: Iterable[Setting[Any]], overrides: Mapping[str, Any], displaced: Iterable[Setting[Any]] = ()
    ) -> None:
        vars(self).update(_displaced={setting.name.lower(): setting for setting in displaced})
        vars(self).update(_declared={}, _values={}, _overridden=set(), _hooks_done=set(), _once_on=set())
        for setting in declarations:
            if self._declared.setdefault(setting.name.lower(), setting) is not setting:
                raise Error(f"Two settings are called {setting.name}. Give your own another name.")
            self._store(setting, None if setting.required else setting.default)
        for name, value in overrides.items():
            setattr(self, name, value)
        self._overridden.update(name.lower() for name in overrides)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        setting = self._declaration(name)
        value = self._values[setting.name]
        return seconds(value, self.calendar) if setting.duration and value is not None else value

    def __setattr__(self, name: str, value: Any) -> None:
        setting = self._declaration(name)
        if value is True:
            self._once_on.add(setting.name)
        if name.lower() in self._overridden and "set_diagnostics" not in self._hooks_done:
            return
        value = setting.accepted(value)
        if setting.until in self._hooks_done and not np.array_equal(value, self._values[setting.name]):
            raise Error(
                f"{setting.name} cannot change after {setting.until}. Set it there, or pass it to the set-up's "
                "constructor; a new model with the new value can continue from a restart."
            )
        self._store(setting, value)

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        """Yield the name and value of each setting, so that `dict(settings)` works."""
        return ((name, getattr(self, name)) for name in self._values)

    def __repr__(self) -> str:
        """List the settings that differ from their defaults, with their units and meanings."""
        rows = [
            (s.name, f"{value!r} {'' if s.unit == '1' or isinstance(value, str) else s.unit}", s.meaning)
            for s, value in changed_settings(self)
        ]
        heading = f"{len(rows)} of {len(self._values)} settings differ from their defaults. dict(settings) has all."
        return "\n".join([heading, table(rows)]).rstrip()

    def __dir__(self) -> list[str]:
        return list(self._values)

    def _declaration(self, name: str) -> Setting[Any]:
        if name.lower() not in self._declared:
            raise UnknownName(f"There is no setting {name}.{advice_on_setting(name) or nearest(name, self._values)}")
        return self._declared[name.lower()]

    def _store(self, setting: Setting[Any], value: Any) -> None:
        self._values[setting.name] = value
        if not setting.duration:
            vars(self)[setting.name] = value  # a step reads these without a detour through __getattr__


class _BuiltInView:
    """The settings as built-in code sees them: a name that a user has taken gives the built-in setting's default.

    Such a setting cannot be given another value, since only the user's setting has a place to store one.
    """

    _settings: Settings

    def __init__(self, settings: Settings) -> None:
        vars(self)["_settings"] = settings

    def __getattr__(self, name: str) -> Any:
        if setting := self._settings._displaced.get(name.lower()):
            return seconds(setting.default, self.calendar) if setting.duration else setting.default
        return getattr(self._settings, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if not (setting := self._settings._displaced.get(name.lower())):
            setattr(self._settings, name, value)
        elif setting.accepted(value) != setting.default:
            raise Error(
                f"pyom must set {setting.name} to {value}, but the set-up has a setting of its own with that name. "
                "Rename that setting."
            )

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return iter(self._settings)


def built_in_view(settings: Settings) -> Settings:
    return cast(Settings, _BuiltInView(settings)) if settings._displaced else settings


def join_settings(
    built_in: Iterable[type], users: Iterable[type], reserved: Collection[str], overrides: Mapping[str, Any]
) -> Settings:
    """Make the settings of these classes. A user's setting displaces a built-in one that is not `reserved`."""
    ours, theirs = ([s for owner in group for s in declared_in(owner, Setting).values()] for group in (built_in, users))
    taken = {setting.name.lower() for setting in theirs if setting not in ours}.difference(reserved)
    displaced = [setting for setting in ours if setting.name.lower() in taken]
    return Settings([setting for setting in (*ours, *theirs) if setting not in displaced], overrides, displaced)


# A condition on the settings: the name of a switch, several of which any will do, or a function. The function's
# docstring says what it asks for, in words that can follow "it needs".
Condition = bool | str | tuple[str, ...] | Callable[[Settings], bool]


def holds(condition: Condition, settings: Settings) -> bool:
    if isinstance(condition, str | tuple):
        return any(getattr(settings, name) for name in ([condition] if isinstance(condition, str) else condition))
    return condition(settings) if callable(condition) else condition


def wording(condition: Condition) -> str:
    """Put a condition into words, for a message."""
    if isinstance(condition, str | tuple):
        return condition if isinstance(condition, str) else " or ".join(condition)
    return (condition.__doc__ or "other settings").rstrip(".")


def close_hook(settings: Settings, hook: str) -> None:
    """Note that a hook has run, which fixes the settings that it was the last to be allowed to set."""
    missing = [name for name, value in settings._values.items() if value is None]
    if missing:
        raise Error(f"{hook} must set {', '.join(missing)}, as in self.settings.{missing[0]} = ...")
    settings._hooks_done.add(hook)


def changed_settings(settings: Settings) -> Iterator[tuple[Setting[Any], Any]]:
    """Yield each setting that was required or differs from its default, with its value as it was given."""
    for setting in settings._declared.values():
        value = settings._values[setting.name]
        if value is not None and (setting.required or not np.array_equal(value, setting.default)):
            yield setting, value


def is_overridden(settings: Settings, name: str) -> bool:
    return name.lower() in settings._overridden


def settle(settings: Settings, name: str, value: float) -> None:
    """Store the value that the model has chosen for a setting which the user left open."""
    settings._store(settings._declaration(name), float(value))


def idle_settings(settings: Settings, switched_off: Mapping[Setting[Any], Condition]) -> Iterator[str]:
    """Yield a warning for each setting that was changed but has no effect.

    `switched_off` has the settings of the processes that are off, each with the condition of its process. Whoever
    switches off a process of an existing set-up need not reset the coefficients that its hooks have set.
    """
    for setting in settings._declared.values():
        if np.any(settings._values[setting.name] != setting.default):
            winners = [name for name in setting.yields_to if getattr(settings, name)]
            is_coefficient = not isinstance(setting.default, bool)
            needs = switched_off.get(setting, True) if is_coefficient and setting.needs is True else setting.needs
            was_on = not settings._once_on.isdisjoint(needs if isinstance(needs, tuple) else [needs])
            is_inherited = is_coefficient and was_on and not is_overridden(settings, setting.name)
            if not (holds(needs, settings) or is_inherited):
                yield f"{setting.name} has no effect without {wording(needs)}."
            elif winners:
                yield f"{setting.name} has no effect beside {winners[0]}, which takes precedence."
