"""The settings that say what is optimised."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from island_ris import limits
from island_ris.channel.statistics import ChannelStatistics
from island_ris.hardware.base import Hardware
from island_ris.hardware.element import Element, LossyElement
from island_ris.hardware.passive import Passive
from island_ris.schema import AnyCase, Count, Real, Settings


def _either_spelling(word: Any) -> Any:
    return "optimised" if isinstance(word, str) and word == "optimized" else word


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

    def hardware(self, stats: ChannelStatistics) -> Hardware:
        """Return a realization's surfaces. No other code chooses their kind."""
        return Passive(stats, self.element)
