"""Which settings of a scenario its other settings leave without effect."""

from collections.abc import Iterator, Sequence

from island_ris.scenario.scenario import Scenario
from island_ris.scenario.site import TABLE_SETTINGS

Reasons = Iterator[tuple[str, str]]

_OF_SURFACES = (
    "elements",
    "columns",
    "spacing_wavelengths",
    "ris_height_m",
    "ris_path_loss",
    "ris_path_loss_at_1m_db",
    "ris_path_loss_exponent",
    "ris_los_probability",
    "ris_gain_db",
    "correlation",
    "azimuth_concentration",
    "elevation_deviation_deg",
    "emi_dbm",
    "two_sided",
    "wavefront",
)
_ON_A_SITE = (  # all that a traced site reads
    *("name", *TABLE_SETTINGS, "aps", "users", "weights"),
    *("antennas", "antenna_spacing_wavelengths", "elements", "columns", "spacing_wavelengths"),
    *("pilot_length", "coherence_length", "pilot_assignment", "clustering", "bandwidth_mhz"),
    *("noise_dbm", "pilot_power_mw", "uplink_power_mw", "downlink_power_mw"),
    *("emi_dbm", "two_sided", "use_surfaces", "user_shift_m", "wavefront"),
    "carrier_ghz",  # for a spherical wavefront, and the checks of physics
)


def idle_settings(s: Scenario) -> Reasons:
    """Yield the name of each such setting, with the reason.

    One antenna counts as an array, so that a sweep over `antennas` may start from 1.
    """
    if s.traced:
        traced = "the tables of a traced site give its nodes and their channels"
        yield from ((name, traced) for name in Scenario.model_fields if name not in _ON_A_SITE)
    else:
        yield from ((name, f"the scenario is {s.name}, and not traced") for name in TABLE_SETTINGS)
        yield from _of_places(s)
        yield from _of_arrays(s)
        yield from _of_path_loss(s)
    if s.traced and s.paths and s.paths.site and s.users == s.site.count("user"):
        yield "user_shift_m", "the users take all places in the table of nodes"
    if s.users <= s.pilot_length and s.pilot_assignment != "random":
        yield "clustering", "no two users share a pilot, so that every AP serves them all"
    if not s.surface_count:
        yield from ((name, "there is no surface") for name in _OF_SURFACES)


def _of_places(s: Scenario) -> Reasons:
    for side, positions in ("ap", s.ap_positions), ("user", s.user_positions):
        if positions and not (side == "ap" and s.wrap_around):
            yield f"{side}_x_m", f"{side}_positions are given"
            yield f"{side}_y_m", f"{side}_positions are given"
        if _all_have_heights(positions):
            yield f"{side}_height_m", f"each of {side}_positions has its own height"
    if _all_have_heights([surface.position for surface in s.surfaces or ()]):
        yield "ris_height_m", "each surface's position has its own height"
    if s.surfaces is None:
        yield "two_sided", "surfaces is unset, and the default one has no back"
    if all(low == high for low, high in (s.ap_x_m, s.ap_y_m)):
        yield "wrap_around", "ap_x_m and ap_y_m span no area"


def _of_arrays(s: Scenario) -> Reasons:
    if s.surface_count and not s.ris_los_probability:
        yield "wavefront", "ris_los_probability is 0"
    if not (s.los_probability or (s.surface_count and s.ris_los_probability)):
        rayleigh = "los_probability and ris_los_probability are 0"
        rayleigh = rayleigh if s.surface_count else "los_probability is 0"
        yield "rician_factor_db", rayleigh
        yield "rician_decay_db_per_m", rayleigh
        if s.antenna_correlation == "uncorrelated":
            yield "antenna_spacing_wavelengths", f"the antennas are uncorrelated and {rayleigh}"
    if s.antenna_correlation == "uncorrelated":
        yield "antenna_spread_deg", "antenna_correlation is uncorrelated"
        yield "antenna_elevation_spread_deg", "antenna_correlation is uncorrelated"


def _of_path_loss(s: Scenario) -> Reasons:
    laws: list[tuple[str, float | str]] = [(s.direct_path_loss, s.los_probability)]
    if s.surface_count:
        laws.append((s.ris_path_loss, s.ris_los_probability))
    clear = any(law == "line-of-sight" or (law == "umi" and sight != 0) for law, sight in laws)
    hidden = not all(law == "line-of-sight" or (law == "umi" and sight == 1) for law, sight in laws)
    if not hidden:
        yield "shadowing_db", "every link has the path loss of a line of sight"
    if not clear:
        yield "line_of_sight_shadowing_db", "no link has the path loss of a line of sight"
    if not ((hidden and s.shadowing_db) or (clear and s.line_of_sight_shadowing_db)):
        yield "shadowing_decorrelation_m", "no link has shadowing"
        yield "shadowing_model", "no link has shadowing"
    if s.surface_count and s.ris_path_loss != "log-distance":
        yield "ris_path_loss_at_1m_db", f"ris_path_loss is {s.ris_path_loss}"
        yield "ris_path_loss_exponent", f"ris_path_loss is {s.ris_path_loss}"
    if s.direct_path_loss != "log-distance":
        yield "path_loss_at_1m_db", f"direct_path_loss is {s.direct_path_loss}"
        yield "path_loss_exponent", f"direct_path_loss is {s.direct_path_loss}"
    elif not s.surface_count:
        yield "carrier_ghz", "direct_path_loss is log-distance and there is no surface"


def _all_have_heights(positions: Sequence[Sequence[float]] | None) -> bool:
    return bool(positions) and all(len(position) == 3 for position in positions or ())
