"""Settings that others leave without effect. They get a warning, as the study is still sound."""

from collections.abc import Iterable

from island_ris.errors import warn
from island_ris.scenario.idle import idle_settings
from island_ris.study.names import AHEAD, FOR_MR, OURS, SEARCH_CLASSES
from island_ris.study.settings import Study, Values

_MEMETIC = ("memetic", FOR_MR, "stale")
_READ_BY = {
    "population": ("ga", "cga", "de", "ide"),
    "migration_interval": (*SEARCH_CLASSES, *AHEAD),
    "migrants": (*SEARCH_CLASSES, *AHEAD),
    "differences": ("de", "ide", *_MEMETIC),
    "memory_slots": ("ide", *_MEMETIC),
    "lambda_window": ("ide", *_MEMETIC),
    "memetic_population": _MEMETIC,
    "lbfgs_starts": ("nmse", "lbfgs"),
    "de_scale": ("de",),
    "de_crossover": ("de",),
    "ga_tournament": ("ga",),
    "ga_mutations": ("ga",),
    "ga_step_rad": ("ga",),
    "cga_bits": ("cga",),
    "cga_virtual_population": ("cga",),
    "training_drops": ("static", "robust"),
    "robust_radius_m": ("robust",),
}
_SILENCED_BY: dict[str, Values] = {  # by any one of these values
    "migrants": {"migration_interval": 0},
    "draws": {"processing": "mr"},
    "decoding": {"link": "downlink", "processing": "central-mmse"},
    "power_rule": {"link": "uplink", "processing": "central-mmse"},
    "downlink_power_mw": {"link": "uplink"},
    "uplink_power_mw": {"link": "downlink"},
    "amplitude_min": {"amplitude_exponent": 0},
    "amplitude_exponent": {"amplitude_min": 1},
    "amplitude_offset_rad": {"amplitude_min": 1, "amplitude_exponent": 0},
}
OF_A_KIND = dict.fromkeys(
    ("amplifier_gain_db", "surface_power_mw", "amplifier_noise_dbm"), "active"
)
OF_A_KIND |= {"star_mode": "star"}
_OF_SURFACES = ("amplitude_", "surface_", "group_size", "phase_error", "failed_", "element_w")
_SCATTERING = ("azimuth_concentration", "elevation_deviation_deg")


def warn_of_unused(given: Iterable[str], studies: list[Study], *, runs: bool = True) -> None:
    """Warn of each given setting that differs from its default, and that no case uses.

    Unless the designs are run, only statistics are drawn, and these serve either link.
    """
    cases = [study.values() | ({} if runs else {"link": None}) for study in studies]
    idle = [dict(idle_settings(study.scenario)) for study in studies]
    defaults = Study.of({"name": studies[0].scenario.name}).values()
    for name in given:
        causes = [
            reasons.get(name) or _why_unused(name, values)
            for reasons, values in zip(idle, cases, strict=True)
        ]
        if all(causes) and any(values.get(name) != defaults.get(name) for values in cases):
            warn(f"{name} has no effect, since {causes[0]}")


def _why_unused(name: str, values: Values) -> str | None:
    designs = set(values["designs"])
    # A design of one's own may read any setting.
    if name in _READ_BY and designs <= set(OURS) - set(_READ_BY[name]):
        return f"no design among {', '.join(_READ_BY[name])} is run"
    if name == "uplink_power_mw" and values.get("pilot_assignment") == "greedy":
        return None  # which weighs the users by their uplink rates
    if name == f"{values['link']}_power_mw" and values["total_power_w"] is not None:
        return "total_power_w sets the data power"
    if name == "uplink_power_mw" and values["processing"] != "mr":
        return None  # an MMSE precoder is the uplink's combiner
    for other, value in _SILENCED_BY.get(name, {}).items():
        if values.get(other) == value:
            return f"{other} is {value}"
    if name in OF_A_KIND and values["surface_type"] != OF_A_KIND[name]:
        return f"surface_type is {values['surface_type']}"
    if name.startswith(_OF_SURFACES) and [] in (values.get("surfaces"), values.get("use_surfaces")):
        return "there is no surface"
    # A population searches the phases under the rule, even if the powers are optimised afterwards.
    unruled = values["power"] == "optimised" and designs <= {*OURS} - {*_READ_BY["population"]}
    if name == "power_rule" and unruled:
        return f"power is optimised and no design among {', '.join(_READ_BY['population'])} is run"
    if name in _SCATTERING and values.get("correlation") != "scattering":
        return f"correlation is {values.get('correlation')}"
    if name == "cga_bits" and values["phase_bits"]:
        return "phase_bits is set"
    return None
