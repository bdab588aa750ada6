"""The settings from which channel statistics are drawn."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from island_ris import limits
from island_ris.channel.layout import PlanarLayout
from island_ris.channel.statistics import require_data_symbols
from island_ris.schema import AnyCase, Count, Real, Settings, canonical_keys


def _ascending(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("expected [lowest, highest]")
    return span


Metres = Annotated[Real, Field(ge=-1e6, le=1e6)]
Height = Annotated[Real, Field(gt=0, le=1e4)]
Span = Annotated[tuple[Metres, Metres], AfterValidator(_ascending)]
Decibels = Annotated[Real, Field(ge=-200, le=200)]
Deviation = Annotated[Real, Field(ge=0, le=30)]
Milliwatts = Annotated[Real, Field(gt=0, le=1e8)]

_HOTSPOT = {
    "ris_height_m": 10.0,
    "ap_x_m": (100.0, 400.0),
    "ap_y_m": (-300.0, 0.0),
    "user_x_m": (5.0, 35.0),
    "user_y_m": (0.0, 30.0),
    "wall_loss_db": 20.0,
    "ris_path_loss": "line-of-sight",
    "azimuth_concentration": 30.0,
    "ris_gain_db": 0.0,
}


class Scenario(Settings):
    """A deployment. The defaults are those of `paper`."""

    name: Annotated[Literal["paper", "hotspot"], AnyCase] = "paper"
    """The built-in scenario that supplies the defaults: paper or hotspot."""
    aps: Count = Field(default=100, ge=1, le=limits.MAX_APS)
    """M, the number of access points. The paper's value."""
    users: Count = Field(default=10, ge=1, le=limits.MAX_USERS)
    """K, the number of users. The paper's value."""
    elements: Count = Field(default=100, ge=1, le=limits.MAX_ELEMENTS)
    """N, the number of elements of the surface. The paper uses 100 and 256."""
    columns: Count | None = Field(default=None, ge=1)
    """Elements in a row of the surface. Unset, the array is as square as N allows."""
    spacing_wavelengths: Real = Field(default=0.25, gt=0, le=4)
    """d, the distance between neighbouring elements."""
    pilot_length: Count = Field(default=5, ge=1, le=10**9)
    """τ_p, the number of orthogonal pilots. The paper's value."""
    coherence_length: Count = Field(default=200, ge=2, le=10**9)
    """τ_c, the symbols in a coherence interval."""
    pilot_assignment: Annotated[Literal["cyclic", "random"], AnyCase] = "cyclic"
    """cyclic gives user k the pilot k mod τ_p; random draws each user's pilot."""
    bandwidth_mhz: Real = Field(default=20.0, gt=0, le=1e6)
    """B. The paper's value. It does not change noise_dbm."""
    noise_dbm: Decibels = -92.0
    """The noise power at an AP. The paper's value."""
    pilot_power_mw: Milliwatts = 100.0
    """Each user's pilot power."""
    uplink_power_mw: Milliwatts = 100.0
    """Each user's data power."""
    carrier_ghz: Real = Field(default=1.9, ge=0.01, le=1000)
    """The carrier frequency, which enters the path loss."""
    weights: tuple[Annotated[Real, Field(ge=0, le=1e12)], ...] | None = None
    """w_k, one for each user. Unset, all are 1, as in the paper."""
    direct_probability: Real = Field(default=0.5, ge=0, le=1)
    """The probability that a direct link is open. The paper's value."""
    ap_x_m: Span = (-500.0, -250.0)
    """APs lie uniformly in this range of x. The surface is at x = y = 0 and faces +x."""
    ap_y_m: Span = (-500.0, -250.0)
    """The APs' range of y."""
    user_x_m: Span = (250.0, 500.0)
    """The users' range of x."""
    user_y_m: Span = (250.0, 500.0)
    """The users' range of y."""
    ap_height_m: Height = 15.0
    """The height of every AP."""
    user_height_m: Height = 1.65
    """The height of every user."""
    ris_height_m: Height = 30.0
    """The height of the surface."""
    shadowing_db: Deviation = 8.0
    """The standard deviation of three-slope shadowing, which applies beyond 50 m."""
    wall_loss_db: Decibels = 0.0
    """A further loss on every direct link."""
    ris_path_loss: Annotated[Literal["three-slope", "line-of-sight"], AnyCase] = "three-slope"
    """The path loss of each hop to or from the surface: three-slope or line-of-sight."""
    line_of_sight_shadowing_db: Deviation = 3.0
    """The standard deviation of shadowing on a line-of-sight hop."""
    ris_gain_db: Decibels = 100.0
    """A gain on the whole cascade, with no physical counterpart. See the manual on link budgets."""
    correlation: Annotated[Literal["scattering", "isotropic", "uncorrelated"], AnyCase] = (
        "scattering"
    )
    """The spatial correlation on the surface: scattering, isotropic or uncorrelated."""
    azimuth_concentration: Real = Field(default=5.0, ge=0, le=1e8)
    """κ of the von Mises azimuth around each link's direction, for scattering."""
    elevation_deviation_deg: Real = Field(default=8.0, ge=0, le=90)
    """The standard deviation of the Laplace elevation, for scattering."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_named(cls, values: Any) -> Any:
        if isinstance(values, str):
            values = {"name": values}
        if isinstance(values, Mapping):
            values = canonical_keys(values)
            if str(values.get("name")).strip().lower() == "hotspot":
                return _HOTSPOT | values
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_data_symbols(self.pilot_length, self.coherence_length)
        if self.columns and self.elements % self.columns:
            raise ValueError(
                f"columns is {self.columns}; expected a divisor of elements = {self.elements}"
            )
        if self.weights is not None and len(self.weights) != self.users:
            raise ValueError(
                f"weights has {len(self.weights)} values; expected one for each of "
                f"{self.users} users"
            )
        return self

    @property
    def layout(self) -> PlanarLayout:
        """The rows and columns of the surface."""
        if self.columns:
            return PlanarLayout(self.elements // self.columns, self.columns)
        rows = max(n for n in range(1, math.isqrt(self.elements) + 1) if self.elements % n == 0)
        return PlanarLayout(rows, self.elements // rows)
