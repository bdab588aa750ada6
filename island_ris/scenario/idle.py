"""Which settings of a scenario its other settings leave without effect."""

from collections.abc import Iterator, Sequence

from island_ris.scenario.scenario import Scenario


def idle_settings(s: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the name of each such setting, with the reason.

    One antenna counts as an array, so that a sweep over `antennas` may start from 1.
    """
    for side, positions in ("ap", s.ap_positions), ("user", s.user_positions):
        if positions:
            yield f"{side}_x_m", f"{side}_positions are given"
            yield f"{side}_y_m", f"{side}_positions are given"
        if _all_have_heights(positions):
            yield f"{side}_height_m", f"each of {side}_positions has its own height"
    if _all_have_heights([surface.position for surface in s.surfaces or ()]):
        yield "ris_height_m", "each surface's position has its own height"

    if not (s.los_probability or s.ris_los_probability):
        rayleigh = "los_probability and ris_los_probability are 0"
        yield "rician_factor_db", rayleigh
        yield "rician_decay_db_per_m", rayleigh
        if s.antenna_correlation == "uncorrelated":
            yield "antenna_spacing_wavelengths", f"the antennas are uncorrelated and {rayleigh}"
    if s.antenna_correlation == "uncorrelated":
        yield "antenna_spread_deg", "antenna_correlation is uncorrelated"

    laws = (s.direct_path_loss, s.los_probability), (s.ris_path_loss, s.ris_los_probability)
    if any(law == "umi" for law, _ in laws):
        if all(law == "line-of-sight" or (law == "umi" and sight == 1) for law, sight in laws):
            yield "shadowing_db", "every link has the path loss of a line of sight"
        if all(law == "three-slope" or (law == "umi" and sight == 0) for law, sight in laws):
            yield "line_of_sight_shadowing_db", "no link has the path loss of a line of sight"


def _all_have_heights(positions: Sequence[Sequence[float]] | None) -> bool:
    return bool(positions) and all(len(position) == 3 for position in positions or ())
