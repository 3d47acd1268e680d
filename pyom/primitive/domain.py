"""The domain of the primitive equations: the grid, the Coriolis parameter and the topography."""

from typing import Any

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import FIXED, INPUT, T2, U2, V2, Field, T, U, V, W
from pyom.core.settings import Setting, Settings, Switch
from pyom.core.sides import SIDES, Side
from pyom.errors import Error
from pyom.jit.compile import Indices
from pyom.jit.ranges import HALO
from pyom.numerics.mesh import Meshes, following, reciprocal, wet_thickness
from pyom.parallel.decomposition import OWN
from pyom.primitive.vertical_grid.cells import VerticalGrid

OPEN_WALLS = tuple(f"enable_obc_{side}" for side in SIDES)  # as a condition, it holds if any side is open

_MASKS = ("maskT", "maskU", "maskV", "maskW", "maskZ")


class Domain(Component):
    """The size and periodicity of the grid, the Coriolis parameter, the depths and the land masks."""

    nx = Setting(0, "", "number of cells in x", least=1, required=True)
    ny = Setting(0, "", "number of cells in y", least=1, required=True)
    nz = Setting(0, "", "number of vertical levels", least=1, required=True)
    coord_degree = Switch("use spherical coordinates, with dxt, dyt and the origins in degrees")
    x_origin = Setting(0.0, "m or degree", "x coordinate of the east face of the first cell", until="set_grid")
    y_origin = Setting(0.0, "m or degree", "y coordinate of the north face of the first cell", until="set_grid")
    enable_cyclic_x = Switch("make the domain periodic in x")
    enable_cyclic_y = Switch("make the domain periodic in y")
    n_pes_i = Setting(0, "", "number of blocks (MPI ranks) along x, or 0 to choose it automatically", least=0)
    n_pes_j = Setting(0, "", "number of blocks (MPI ranks) along y, or 0 to choose it automatically", least=0)
    skip_land = Switch("give no MPI rank to blocks without water; the hooks up to set_topography then run twice")

    coriolis_t = Field(T2, "s-1", "Coriolis parameter", INPUT, masked=False, standard_name="coriolis_parameter")
    beta = Field(T2, "m-1 s-1", "northward gradient of the Coriolis parameter", masked=False)
    kbot = Field(T2, "1", "deepest wet level, counted upward from 1; 0 on land", FIXED, masked=False, dtype=int)
    ht = Field(T2, "m", "water depth at T points", FIXED, standard_name="sea_floor_depth_below_geoid")
    hu = Field(U2, "m", "water depth at U points", FIXED)
    hv = Field(V2, "m", "water depth at V points", FIXED)
    hur = Field(U2, "m-1", "reciprocal water depth at U points", FIXED)
    hvr = Field(V2, "m-1", "reciprocal water depth at V points", FIXED)
    maskT = Field(
        T, "1", "mask that is 1 in wet cells", FIXED, masked=False, dtype=np.int8, standard_name="sea_binary_mask"
    )
    maskU = Field(U, "1", "mask that is 1 at wet U points", FIXED, masked=False, dtype=np.int8)
    maskV = Field(V, "1", "mask that is 1 at wet V points", FIXED, masked=False, dtype=np.int8)
    maskW = Field(W, "1", "mask that is 1 at wet W points", FIXED, masked=False, dtype=np.int8)
    maskZ = Field(
        ("zt", "yu", "xu"), "1", "mask that is 1 at corners between four wet cells", FIXED, masked=False, dtype=np.int8
    )

    global_kbot: Indices  # kbot of the whole domain, held by every rank

    def check(self) -> None:
        if self.coord_degree and self.enable_cyclic_y:
            raise Error("A sphere (coord_degree) cannot be periodic in y (enable_cyclic_y). Switch one of them off.")
        if self.skip_land and not self.settings.enable_split_explicit:
            raise Error(
                "skip_land needs enable_split_explicit and enable_free_surface, since the elliptic solvers need a rank "
                "for every block. Switch those on and enable_streamfunction off, or switch skip_land off."
            )
        if self.skip_land and (sides := open_sides(self.settings)):
            raise Error(f"skip_land does not work with open boundaries. Switch it off, or enable_obc_{sides[0]}.")

    def allocate(self) -> None:
        self.kbot[...] = 1

    def start(self) -> None:
        if self.coord_degree and not any(self.comm.allgather(self.coriolis_t.any())):
            self.ocean.warn("This sphere does not rotate. If it should, fill state.coriolis_t in set_coriolis.")

    def lay_sea_floor(self) -> None:
        """Check the user's `kbot`, and derive the meshes, masks and depths from it."""
        self.global_kbot = self.ocean.gather_kbot()
        _check_kbot(self.global_kbot, self.nz)
        self.kbot[...] = self.ocean.decomposition.with_halo(self.global_kbot)
        self.ocean.meshes = self._meshes()
        if self.ocean.is_survey:
            self.ht[...], self.hu[...], self.hv[...] = self.part(VerticalGrid).surveyed_depths()
        else:
            self.part(VerticalGrid).shape_cells()
            self._fill_masks_and_depths()
        g = self.mesh.t
        self.fields.set_floors({T2: g.floor[OWN], U2: g.floor_u[OWN], V2: g.floor_v[OWN]})
        self.hur[...], self.hvr[...] = reciprocal(self.hu), reciprocal(self.hv)

    def _fill_masks_and_depths(self) -> None:
        g = self.mesh.t
        floor_z = np.maximum(g.floor_u, following(g.floor_u, 0))
        for name, floor in zip(_MASKS, (g.floor, g.floor_u, g.floor_v, g.floor, floor_z), strict=True):
            self.fields[name][...] = np.arange(self.nz)[:, None, None] >= floor
        for name, mesh in zip(("ht", "hu", "hv"), (g, self.mesh.u, self.mesh.v), strict=True):
            self.fields[name][...] = np.cumsum(wet_thickness(mesh)[::-1], axis=0)[-1]  # summed from the surface down

    def _meshes(self) -> Meshes:
        """Build the meshes from `kbot`.

        Biharmonic friction reads the halo's outermost faces, whose depth only their owner knows, so it is exchanged.
        """
        cells = self.ocean.geometry.meshes(np.where(self.kbot > 0, self.kbot - 1, self.nz)).t
        faces = cells.floors[1:].astype(float)
        self.halos.exchange(faces)
        # Copy no other faces: the outer face of a southern or western open boundary is as deep as its cell.
        cells.floor_u[:, -1], cells.floor_v[-1] = faces[0, :, -1], faces[1, -1]
        return Meshes(cells)

    def shortest_wave(self, cos_power: float = 0.0, no_slip: bool = False) -> float:
        """Return the largest eigenvalue of −cos(latitude)^power·∇² over water, in 1/m², which limits diffusion.

        On terrain it allows for faces that are thicker than their cells.
        """
        grid = self.ocean.grid
        cost, dyt = grid.cost[:, None], grid.dyt[:, None]
        in_x, in_y = (cells > 1 or no_slip for cells in (self.nx, self.ny))  # one cell has no gradient but at a wall
        eigenvalues = 4 * in_x / (cost * grid.dxt) ** 2 + 4 * in_y / dyt**2
        eigenvalues *= self.part(VerticalGrid).face_ratio
        return float(np.max(cost**cos_power * eigenvalues, where=self.global_kbot > 0, initial=0.0))

    def fastest_rotation(self) -> float:
        """Return the largest |coriolis_t| over water, in 1/s. All ranks call this together."""
        return max(self.comm.allgather(np.max(abs(self.fields.own("coriolis_t")) * self.fields.wet("ht"))))

    def derive(self, changed: set[str]) -> None:
        if changed & {"coriolis_t", "beta"}:
            self._extrapolate_coriolis()
            slope = np.diff(self.coriolis_t, axis=0) * self.mesh.t.inv_dyu[:-1, None]
            self.beta[1:-1] = (slope[1:] + slope[:-1]) / 2

    def _extrapolate_coriolis(self) -> None:
        """Extrapolate the Coriolis parameter linearly into the halo beyond the southern and northern sides."""
        f, y = self.coriolis_t, self.ocean.decomposition.y
        for step, edge in ((-1, HALO), (1, y.length - HALO - 1)):
            if y.neighbour(step) is None:
                f[edge + step] = 2 * f[edge] - f[edge - step] if self.ny > 1 else f[edge]


def _check_kbot(kbot: Indices, nz: int) -> None:
    bad = np.argwhere((kbot < 0) | (kbot > nz))
    if bad.size:
        j, i = bad[0]
        raise Error(
            f"kbot is {kbot[j, i]} at (j, i) = ({j}, {i}). It must be 0 on land, and elsewhere the deepest wet level, "
            f"from 1 (the lowest) to nz = {nz} (the top one)."
        )
    if not kbot.any():
        raise Error("kbot is 0 everywhere, so there is no water. In set_topography, give it 1 for the full depth.")


def open_sides(settings: Settings) -> list[Side]:
    """Return the sides that are open boundaries."""
    return [side for side, switch in zip(SIDES, OPEN_WALLS, strict=True) if getattr(settings, switch)]


def side_neighbours(settings: Settings, a: Any, beyond: float) -> list[Any]:
    """Return the southern, northern, western and eastern neighbours in a global map, with `beyond` outside it."""
    for widths, cyclic in (([1, 0], settings.enable_cyclic_y), ([0, 1], settings.enable_cyclic_x)):
        both = np.transpose([widths, widths])
        a = np.pad(a, both, "wrap") if cyclic else np.pad(a, both, constant_values=beyond)
    return [a[:-2, 1:-1], a[2:, 1:-1], a[1:-1, :-2], a[1:-1, 2:]]
