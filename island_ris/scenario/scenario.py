"""The settings from which channel statistics are drawn."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from island_ris import limits
from island_ris.channel.layout import PlanarLayout
from island_ris.channel.sizes import MAX_ANTENNAS, MAX_SURFACES
from island_ris.channel.statistics import require_data_symbols
from island_ris.errors import InputError
from island_ris.scenario.fields import (
    Chance,
    Decibels,
    Deviation,
    Height,
    Milliwatts,
    Position,
    Span,
    Surface,
    SurfaceNumbers,
)
from island_ris.scenario.named import NAMED
from island_ris.scenario.site import Site, SiteTable
from island_ris.schema import AnyCase, Count, Real, Settings, canonical_keys, is_unset

_POSITIONS = TypeAdapter(tuple[Position, ...])


class Scenario(Settings):
    """A deployment. The defaults are those of `paper`."""

    name: Annotated[Literal["paper", "hotspot", "campus", "book", "traced"], AnyCase] = "paper"
    """The built-in scenario that supplies the defaults: paper, hotspot, campus, book or traced."""
    paths: SiteTable | None = None
    """For traced, the table of a ray tracer's paths: a CSV file, or in Python a DataFrame."""
    nodes: SiteTable | None = None
    """For traced, the table of APs, users and surfaces. Each realization draws `users` from it."""
    aps: Count = Field(default=100, ge=1, le=limits.MAX_APS)
    """M, the number of access points. The paper's value."""
    antennas: Count = Field(default=1, ge=1, le=MAX_ANTENNAS)
    """L, the antennas of each AP, in a line along y."""
    users: Count = Field(default=10, ge=1, le=limits.MAX_USERS)
    """K, the number of users. The paper's value."""
    elements: Count = Field(default=100, ge=1, le=limits.MAX_ELEMENTS)
    """N, the number of elements of each surface. The paper uses 100 and 256."""
    columns: Count | None = Field(default=None, ge=1)
    """Elements in a row of the surface. Unset, the array is as square as N allows."""
    spacing_wavelengths: Real = Field(default=0.25, gt=0, le=4)
    """d, the distance between neighbouring elements."""
    pilot_length: Count = Field(default=5, ge=1, le=10**9)
    """τ_p, the number of orthogonal pilots. The paper's value."""
    coherence_length: Count = Field(default=200, ge=2, le=10**9)
    """τ_c, the symbols in a coherence interval."""
    pilot_assignment: Annotated[Literal["cyclic", "random", "greedy", "master"], AnyCase] = "cyclic"
    """cyclic (user k has pilot k mod τ_p), random, or greedy or master, which cut contamination."""
    clustering: Annotated[Literal["all", "dynamic"], AnyCase] = "all"
    """Who serves a user: all APs, or dynamic: its master, and each AP where it leads its pilot."""
    bandwidth_mhz: Real = Field(default=20.0, gt=0, le=1e6)
    """B. The paper's value. It does not change noise_dbm."""
    noise_dbm: Decibels = -92.0
    """The noise power at an AP, and at a user. The paper's value."""
    emi_dbm: Decibels | None = None
    """The interference that one element of a surface collects, alike from all of its front."""
    pilot_power_mw: Milliwatts = 100.0
    """Each user's pilot power."""
    uplink_power_mw: Milliwatts = 100.0
    """Each user's data power."""
    downlink_power_mw: Milliwatts = 200.0
    """Each AP's whole power in the downlink."""
    carrier_ghz: Real = Field(default=1.9, ge=0.01, le=1000)
    """The carrier frequency, which enters the path loss."""
    weights: tuple[Annotated[Real, Field(ge=0, le=1e12)], ...] | None = None
    """w_k, one for each user. Unset, all are 1, as in the paper."""
    direct_probability: Real = Field(default=0.5, ge=0, le=1)
    """The probability that a direct link is open. The paper's value."""
    ap_x_m: Span = (-500.0, -250.0)
    """APs lie uniformly in this range of x."""
    ap_y_m: Span = (-500.0, -250.0)
    """The APs' range of y."""
    user_x_m: Span = (250.0, 500.0)
    """The users' range of x."""
    user_y_m: Span = (250.0, 500.0)
    """The users' range of y."""
    wrap_around: bool = False
    """Whether the area of ap_x_m and ap_y_m repeats, so that a link takes the nearest copy."""
    ap_positions: tuple[Position, ...] | None = Field(
        default=None, min_length=1, max_length=limits.MAX_APS
    )
    """[x, y] or [x, y, z] of each AP, or a CSV file of them, in place of aps and the ranges."""
    user_positions: tuple[Position, ...] | None = Field(
        default=None, min_length=1, max_length=limits.MAX_USERS
    )
    """The same for the users."""
    user_shift_m: Real = Field(default=0.0, ge=0, le=1e6)
    """How far each user has moved since the drop, in a random direction. Other draws are kept."""
    ap_height_m: Height = 15.0
    """The height of every AP whose position gives none."""
    user_height_m: Height = 1.65
    """The height of every user whose position gives none."""
    ris_height_m: Height = 30.0
    """The height of every surface whose position gives none."""
    direct_path_loss: Annotated[Literal["three-slope", "umi", "log-distance"], AnyCase] = (
        "three-slope"
    )
    """The path loss of the direct links: three-slope, umi (3GPP's street canyon), log-distance."""
    path_loss_at_1m_db: Decibels = 30.5
    """The loss at 1 m under log-distance."""
    path_loss_exponent: Real = Field(default=3.67, ge=0, le=10)
    """The power of the distance with which that loss grows."""
    shadowing_db: Deviation = 8.0
    """The standard deviation of shadowing: three-slope past 50 m, umi hidden, log-distance."""
    shadowing_decorrelation_m: Real = Field(default=0.0, ge=0, le=1e6)
    """The distance at which two users' shadowing correlates by 1/2. At 0 it is independent."""
    shadowing_model: Annotated[Literal["link", "nodes"], AnyCase] = "link"
    """link: each link has its own shadowing. nodes: each of its ends gives half the variance."""
    wall_loss_db: Decibels = 0.0
    """A further loss on every direct link."""
    ris_path_loss: Annotated[
        Literal["three-slope", "line-of-sight", "umi", "log-distance"], AnyCase
    ] = "three-slope"
    """The path loss of each hop of a surface: three-slope, line-of-sight, umi, log-distance."""
    ris_path_loss_at_1m_db: Decibels = 30.0
    """A hop's loss at 1 m under log-distance, which adds no aperture."""
    ris_path_loss_exponent: Real = Field(default=2.2, ge=0, le=10)
    """The power of the distance with which that loss grows."""
    line_of_sight_shadowing_db: Deviation = 3.0
    """The standard deviation of shadowing under the line-of-sight loss, and umi in sight."""
    los_probability: Chance = 0.0
    """The probability that an open direct link is Rician, or "distance" for that of umi."""
    ris_los_probability: Chance = 0.0
    """The same for each hop to or from a surface."""
    wavefront: Annotated[Literal["plane", "spherical"], AnyCase] = "plane"
    """Of a line of sight at a surface: plane, or spherical with each element's true distance."""
    rician_factor_db: Real = Field(default=13.0, ge=-100, le=100)
    """The power of a line of sight over that of its link's scattered part, at distance 0."""
    rician_decay_db_per_m: Real = Field(default=0.03, ge=0, le=10)
    """By how much that factor falls with each metre."""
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
    antenna_correlation: Annotated[Literal["uncorrelated", "scattering"], AnyCase] = "uncorrelated"
    """The correlation between an AP's antennas: uncorrelated or scattering."""
    antenna_spread_deg: Real = Field(default=15.0, ge=0, le=90)
    """The standard deviation of the Gaussian azimuth at an AP, for scattering."""
    antenna_elevation_spread_deg: Real = Field(default=0.0, ge=0, le=90)
    """The same for the elevation."""
    antenna_spacing_wavelengths: Real = Field(default=0.5, gt=0, le=4)
    """The distance between neighbouring antennas."""
    surfaces: tuple[Surface, ...] | None = Field(default=None, max_length=MAX_SURFACES)
    """Tables of position and facing_deg; [] is no surface. Unset, one at 0, 0 is all front."""
    use_surfaces: SurfaceNumbers | None = None
    """Which of the listed or traced surfaces stand, counted from 0. Unset, all of them."""
    two_sided: bool = False
    """Whether users behind a listed or traced surface have hops to it. A study of star sets it."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_named(cls, values: Any) -> Any:
        if isinstance(values, str):
            values = {"name": values}
        if not isinstance(values, Mapping):
            return values
        values = canonical_keys(values)
        named = NAMED.get(str(values.get("name")).strip().lower(), {})
        # Where a scenario has no surface, the word none must not give it one.
        surfaces = values.get("surfaces")
        if surfaces is None or (is_unset(surfaces) and named.get("surfaces") == ()):
            values.pop("surfaces", None)
        return named | _counts(values) | values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_data_symbols(self.pilot_length, self.coherence_length)
        for name, positions in ("aps", self.ap_positions), ("users", self.user_positions):
            if positions and not self.traced and len(positions) != getattr(self, name):
                raise ValueError(
                    f"{name} is {getattr(self, name)}, but {name[:-1]}_positions lists "
                    f"{len(positions)}; leave {name} out, as the positions set it"
                )
        if (site := self._held_site) and self.users > site.count("user"):
            raise ValueError(
                f"users is {self.users}; expected at most the {site.count('user')} in the table "
                "of nodes"
            )
        if (site or not self.traced) and max(self.use_surfaces or [-1]) >= self.listed_surfaces:
            known = f"0 to {self.listed_surfaces - 1}" if self.listed_surfaces else "[]"
            raise ValueError(
                f"use_surfaces holds {max(self.use_surfaces or ())}; expected {known}, as "
                f"{self.listed_surfaces} surfaces are listed, and they count from 0"
            )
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
    def traced(self) -> bool:
        """Whether tables take the place of the laws of placement and propagation."""
        return self.name == "traced"

    @property
    def site(self) -> Site:
        """What the tables of `traced` hold."""
        if not (site := self._held_site):
            raise InputError("the scenario traced needs paths and nodes, and they are not read")
        return site

    @property
    def _held_site(self) -> Site | None:
        return self.paths.site if self.traced and self.paths else None

    @property
    def listed_surfaces(self) -> int:
        """How many surfaces there are to choose from."""
        if site := self._held_site:
            return site.count("surface")
        return 1 if self.surfaces is None else len(self.surfaces)

    @property
    def standing(self) -> list[int]:
        """The numbers of the surfaces in use, in the order of their phases."""
        return list(range(self.listed_surfaces) if self.use_surfaces is None else self.use_surfaces)

    @property
    def surface_count(self) -> int:
        """S."""
        return len(self.standing)

    @property
    def correlated_antennas(self) -> bool:
        """Whether the scattering at an AP has a matrix other than the identity."""
        return self.antennas > 1 and self.antenna_correlation == "scattering"

    @property
    def spherical(self) -> bool:
        """Whether lines of sight at a surface have their true path lengths."""
        return self.wavefront == "spherical"

    @property
    def layout(self) -> PlanarLayout:
        """The rows and columns of each surface."""
        if self.columns:
            return PlanarLayout(self.elements // self.columns, self.columns)
        return PlanarLayout.squarest(self.elements)


def _counts(values: Mapping[str, Any]) -> dict[str, int]:
    """Return the numbers of APs and users that given positions imply."""
    counts = {}
    for name, limit in ("aps", limits.MAX_APS), ("users", limits.MAX_USERS):
        with suppress(ValidationError):  # the setting's own validation says what is wrong
            positions = _POSITIONS.validate_python(values.get(f"{name[:-1]}_positions"))
            counts[name] = max(1, min(len(positions), limit))
    return counts
