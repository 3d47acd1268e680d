"""The Gent–McWilliams and Redi diffusivities, which represent the unresolved mesoscale eddies."""

from pyom.core.component import Component
from pyom.core.fields import Field, W
from pyom.core.settings import Setting


class EddyDiffusivities(Component):
    """The thickness diffusivity `K_gm` (Gent and McWilliams 1990) and the isoneutral diffusivity `K_iso` (Redi 1982).

    Both are constant, dry points included, unless the EKE closure sets them. Isoneutral mixing and the residual-mean
    friction read them.
    """

    switch = ("enable_neutral_diffusion", "enable_TEM_friction", "enable_eke")

    K_iso_0 = Setting(
        0.0, "m2 s-1", "constant Redi (isoneutral) diffusivity", least=0, needs="enable_neutral_diffusion"
    )
    K_gm_0 = Setting(
        0.0,
        "m2 s-1",
        "constant Gent-McWilliams (thickness) diffusivity",
        least=0,
        needs=("enable_skew_diffusion", "enable_TEM_friction"),
        yields_to=("enable_eke",),
    )

    K_gm = Field(W, "m2 s-1", "Gent-McWilliams (thickness) diffusivity", reduced=True)
    K_iso = Field(W, "m2 s-1", "Redi (isoneutral) diffusivity", reduced=True)

    def allocate(self) -> None:
        if self.settings.enable_eke and self.settings.enable_eke_isopycnal_diffusion:
            self.fields.bind("K_iso", self.K_gm)

    def start(self) -> None:
        self._set_constants()

    def derive(self, changed: set[str]) -> None:
        if changed & {"K_gm", "K_iso"}:
            self._set_constants()

    def _set_constants(self) -> None:
        self.K_iso.fill(self.K_iso_0)
        self.K_gm.fill(0.0 if self.settings.enable_eke else self.K_gm_0)
