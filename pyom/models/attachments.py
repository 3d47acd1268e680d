"""Sources of data that a set-up attaches in one call, and that then act in front of its hooks."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from pyom.core.settings import Settings
from pyom.core.sides import SIDES, Side
from pyom.errors import Error
from pyom.primitive.domain import open_sides

if TYPE_CHECKING:
    from pyom.models.hooks import Hooks


class Attachment:
    """A parent model, an atmosphere or tides. All ranks call each method together."""

    call: ClassVar[str]  # the public name of the call that attaches it

    def choose_settings(self) -> None:
        """Switch on what it needs, once `set_parameter` has returned."""

    def set_initial_conditions(self) -> None:
        """Act in front of the hook of this name."""

    def set_forcing(self) -> None:
        """Act in front of the hook of this name."""


def attach(model: "Hooks", attachment: Attachment) -> None:
    """Add an attachment to a model, in `set_parameter`."""
    if model._built is not None:
        raise Error(f"{attachment.call} chooses settings, so it must be called in set_parameter.")
    if any(other.call == attachment.call for other in model._attachments):
        raise Error(f"{attachment.call} was called twice. Give all its sources to one call.")
    model._attachments.append(attachment)


def install_attachments(model: "Hooks") -> None:
    """Let the attachments choose their settings, and put them in front of the hooks of this model alone."""
    for attachment in model._attachments:
        attachment.choose_settings()
    for hook in ("set_initial_conditions", "set_forcing"):
        if model._attachments and not isinstance(own := getattr(model, hook), _PrecededHook):
            vars(model)[hook] = _PrecededHook(model, hook, own)


class _PrecededHook(NamedTuple):
    """A set-up's own hook, preceded by the attachments' methods of the same name."""

    model: "Hooks"
    name: str
    own: Callable[[], None]

    def __call__(self) -> None:
        for attachment in self.model._attachments:
            getattr(attachment, self.name)()
        self.own()


def ensure_open_sides(settings: Settings) -> list[Side]:
    """Return the open sides. If there are none, first open all that are not cyclic."""
    if not open_sides(settings):
        for side in SIDES:
            setattr(settings, f"enable_obc_{side}", not getattr(settings, f"enable_cyclic_{side.normal}"))
    return list(open_sides(settings))
