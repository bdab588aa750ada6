"""The settings that say what is optimised."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from island_ris import limits
from island_ris.arrays import FIRST, Origin, stream
from island_ris.channel.statistics import ChannelStatistics, require_noise
from island_ris.hardware.active import Active, Amplifiers
from island_ris.hardware.base import Hardware
from island_ris.hardware.element import Element, LossyElement
from island_ris.hardware.panel import Panel
from island_ris.hardware.passive import Passive
from island_ris.hardware.star import Star
from island_ris.schema import AnyCase, Count, Real, Settings

_Side = Annotated[Count, Field(ge=1, le=limits.MAX_ELEMENTS)]
_Watts = Annotated[Real, Field(ge=0, le=1e6)]


def _either_spelling(word: Any) -> Any:
    return "optimised" if isinstance(word, str) and word == "optimized" else word


def _pair(size: Any) -> Any:
    if not isinstance(size, list | tuple) or len(size) != 2:
        raise ValueError("expected [rows, columns], such as [2, 2]")
    return size


def _radians(angle: float) -> float:
    if abs(angle) > 2 * math.pi:
        raise ValueError(
            f"expected radians, from -2π to 2π; {angle:g} degrees are {math.radians(angle):.4g}"
        )
    return angle


class System(Settings):
    """How the signals are sent, reflected and decoded, and what the designs aim at."""

    link: Annotated[Literal["uplink", "downlink"], AnyCase] = "uplink"
    """The direction of the data: uplink, as in the paper, or downlink."""
    processing: Annotated[Literal["mr", "local-mmse", "central-mmse"], AnyCase] = "mr"
    """The combiner, and the downlink's precoder: mr, as in the paper, local-mmse, central-mmse."""
    decoding: Annotated[Literal["equal", "lsfd"], AnyCase] = "equal"
    """How the centre weights the APs on the uplink: equal, as in the paper, or lsfd, the best."""
    power: Annotated[Literal["full", "optimised"], BeforeValidator(_either_spelling), AnyCase] = (
        "full"
    )
    """The data powers: full, as in the paper, or optimised together with the phases."""
    power_rule: Annotated[Literal["sqrt-gain", "estimate-power"], AnyCase] = "sqrt-gain"
    """How an AP splits its full power in the downlink: sqrt-gain or estimate-power."""
    objective: Annotated[Literal["sum", "proportional", "max-min"], AnyCase] = "sum"
    """What is maximised: sum, proportional (the geometric mean) or max-min (the weakest user)."""
    draws: Count = Field(default=2000, ge=limits.MIN_DRAWS, le=limits.MAX_DRAWS)
    """The fading draws behind a reported value under MMSE, which has no closed form."""
    amplitude_min: Real = Field(default=1.0, ge=0, le=1)
    """The least amplitude that an element reflects, linear. 1 is lossless, and 0.2 is usual."""
    amplitude_exponent: Real = Field(default=1.6, ge=0, le=10)
    """How wide the dip of a lossy element's amplitude is. At 0 there is none."""
    amplitude_offset_rad: Annotated[Real, AfterValidator(_radians)] = 0.43 * math.pi
    """Where that dip lies: at this phase less π/2. The default is 0.43π."""

    surface_type: Annotated[Literal["passive", "active", "star"], AnyCase] = "passive"
    """passive, active, which amplifies, or star, which also serves users behind it."""
    amplifier_gain_db: Real = Field(default=30.0, ge=-100, le=100)
    """The most power gain of an active surface. Its gain is designed, from 0 up to this."""
    surface_power_mw: Real = Field(default=10.0, ge=1e-12, le=1e8)
    """The most that one active surface sends out, its noise included."""
    amplifier_noise_dbm: Real | None = Field(default=None, ge=-200, le=200)
    """What an active element adds before it amplifies. Unset, a receiver's noise."""
    star_mode: Annotated[Literal["splitting", "coupled", "switching"], AnyCase] = "splitting"
    """splitting (two free phases), coupled (phases π/2 apart), or switching (all to one side)."""
    group_size: Annotated[tuple[_Side, _Side], BeforeValidator(_pair)] = (1, 1)
    """The rows and the columns of elements that share one setting."""
    phase_error_deg: Real = Field(default=0.0, ge=0, le=360)
    """The standard deviation of each element's Gaussian phase error, which no design knows."""
    failed_share: Real = Field(default=0.0, ge=0, le=1)
    """The chance that an element reflects nothing, which no design knows either."""
    amplifier_efficiency: Real = Field(default=0.4, ge=1e-6, le=1)
    """The share of its power that an amplifier radiates, at a user, an AP or a surface."""
    antenna_w: _Watts = 0.2
    """What the circuits of one AP antenna consume."""
    ap_w: _Watts = 0.825
    """What an AP consumes beside its antennas and its traffic."""
    traffic_w_per_gbps: _Watts = 0.25
    """What an AP consumes for the throughput of the users that it serves."""
    user_w: _Watts = 0.1
    """What a user's circuits consume."""
    element_w: _Watts = 0.005
    """What one element of a surface consumes."""
    surface_w: _Watts = 0.0
    """What a surface consumes beside its elements and its output."""
    total_power_w: _Watts | None = None
    """If set, the full data power is whatever this total leaves, apart from the traffic's part."""

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if self.surface_type == "star" and not self.element.constant_amplitude:
            raise ValueError(
                f"surface_type is star, but amplitude_min is {self.amplitude_min:g}; expected 1, "
                "since the law of lossy elements is one of reflection alone"
            )
        return self

    @property
    def flawless(self) -> Self:
        """The system as designs know it."""
        return self.model_copy(update={"phase_error_deg": 0.0, "failed_share": 0.0})

    @property
    def element(self) -> Element:
        """What the surfaces are made of."""
        if self.amplitude_min == 1 or self.amplitude_exponent == 0:
            return Element()
        return LossyElement(self.amplitude_min, self.amplitude_exponent, self.amplitude_offset_rad)

    def describe(self) -> str:
        """Name the link and the settings that it reads."""
        local, uplink = self.processing != "central-mmse", self.link == "uplink"
        receiver = f"{self.decoding} decoding" * (uplink and local)
        if self.processing != "mr":
            decoded = f" with {receiver}" * bool(receiver)
            receiver = f"{self.processing}{decoded} from {self.draws:,} draws"
        rule = f" by {self.power_rule}" * (local and not uplink and self.power == "full")
        return ", ".join(filter(None, [self.link, receiver, f"{self.power} power{rule}"]))

    def hardware(self, stats: ChannelStatistics, origin: Origin = FIRST) -> Hardware:
        """Return a realization's surfaces. No other code chooses their kind."""
        panel = Panel.of(stats, self.element, self.group_size)
        if self.phase_error_deg or self.failed_share:
            error_rad, rng = math.radians(self.phase_error_deg), stream(*origin, "flaws")
            panel = panel.flawed(error_rad, self.failed_share, rng)
        if self.surface_type == "passive" or not stats.surfaces:
            return Passive(stats, panel)
        if self.surface_type == "star":
            return Star(stats, panel, self.star_mode)
        return Active(stats, panel, self._amplifiers(stats), uplink=self.link == "uplink")

    def _amplifiers(self, stats: ChannelStatistics) -> Amplifiers:
        unit_dbm = require_noise(stats, "surface_type is active")
        noise_dbm = unit_dbm if self.amplifier_noise_dbm is None else self.amplifier_noise_dbm
        return Amplifiers(
            most_gain=10 ** (self.amplifier_gain_db / 10),
            budget=self.surface_power_mw / 10 ** (unit_dbm / 10),
            noise=10 ** ((noise_dbm - unit_dbm) / 10),
        )
