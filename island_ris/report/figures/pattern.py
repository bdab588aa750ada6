"""Where each surface sends the APs' power."""

import math

import numpy as np
import xarray as xr
from matplotlib.ticker import MultipleLocator

from island_ris.arrays import Array, ratio
from island_ris.channel.links import SurfaceLinks
from island_ris.report.cases import source
from island_ris.report.figures import ground
from island_ris.report.figures.canvas import MOST_PANELS, Canvas, plainly
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.style import COLUMN_INCHES, LETTERS_AN_INCH, PAGE_INCHES
from island_ris.report.names import renamed
from island_ris.report.replay import Replay
from island_ris.report.tables import printable
from island_ris.scenario.deployment import drawn_users
from island_ris.scenario.drops import Drop
from island_ris.scenario.scenario import Scenario

_RANGE_DB = 30  # below the highest peak: it shows the first side lobes, 13 dB down, and the next
_PER_BEAM, _MOST_PER_DEGREE = 4, 4  # directions: a peak then loses under 0.3 dB along each axis
_USER: ground.Look = {"marker": "o", "color": "#00E5FF", "mfc": "none", "markersize": 5.5}


def pattern(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw a row for each design, with a panel for each face of each surface."""
    replay = Replay.of(case := cases[0], request.realization, "a pattern")
    s, hardware = replay.scenario, replay.system.hardware(replay.stats, replay.origin)
    if not replay.designs:
        cause = "no design with phases" if s.standing else "no pattern, since it has no surface"
        raise NothingToDraw(f"{source(case)}: has {cause}")
    faces = [(n, face) for n in range(s.surface_count) for face in range(hardware.faces)]
    if (count := len(faces) * len(replay.designs)) > 2 * MOST_PANELS:
        raise NothingToDraw(f"that would take {count} panels; choose fewer designs")
    users = [_directions(replay, n) for n in range(s.surface_count)]
    beam_deg = math.degrees(1 / (s.spacing_wavelengths * max(s.layout.rows, s.layout.columns)))
    per_degree = min(math.ceil(_PER_BEAM / beam_deg), _MOST_PER_DEGREE)
    highest = max(abs(each[:, 1]).max() for each in users)
    reach = min(90, 15 * max(2, math.ceil(highest / 15 + 0.5)))
    azimuth, elevation = (np.linspace(-end, end, 2 * end * per_degree + 1) for end in (90, reach))
    canvas.numbers.add(azimuth_deg=np.tile(azimuth, len(elevation)))
    canvas.numbers.add(elevation_deg=elevation.repeat(len(azimuth)))

    v = np.array(
        [hardware.coefficients(hardware.one_design(d))[0] for d in replay.designs.values()]
    )
    v, links = v.reshape(*v.shape[:2], s.surface_count, -1), hardware.stats.surface_links
    gains = [scattered(s, links[n], v[:, face, n], azimuth, elevation) for n, face in faces]
    gains_db = 10 * np.log10(np.maximum(gains, 1e-10))  # rounding leaves nothing true below that
    top = max(gains_db.max(), 0)

    across = min(len(faces), 4) if len(faces) > 1 else min(count, 2 if count == 4 else 3)
    width = COLUMN_INCHES if across == 1 else PAGE_INCHES
    height = 0.6 + math.ceil(count / across) * (0.3 + min(1.6, 0.65 * width / across))
    panels = canvas.panels(count, across, (width, height), sharex=True, sharey=True)
    for number, axes in enumerate(panels):
        row, column = divmod(number, len(faces))
        design, (n, face) = list(replay.designs)[row], faces[column]
        where = f"surface {s.standing[n]}" + (", front", ", back")[face] * (hardware.faces > 1)
        shown, half = gains_db[column, row], 0.5 / per_degree
        extent = -90 - half, 90 + half, -reach - half, reach + half
        image = axes.imshow(shown, "magma", aspect="auto", origin="lower", extent=extent)
        image.set_clim(np.clip(gains_db.min(), top - _RANGE_DB, top - 1), top)
        served = (hardware.senders.before[face, n, : s.users] > 0) & links[n].caught().any(axis=1)
        axes.plot(*users[n][served].T, linestyle="", **_USER)
        plainly(
            axes.set_title(""),
            f"{printable(renamed(case, design))}: {where}",
            int(LETTERS_AN_INCH * width / across),
        )
        axes.xaxis.set_major_locator(MultipleLocator(45))
        axes.grid(visible=False)
        canvas.numbers.add(design, where, gain_db=shown)
        if not row:
            marks = np.where(served, users[n].T, np.nan)
            canvas.numbers.add("user", where, azimuth_deg=marks[0], elevation_deg=marks[1])
    canvas.label("Azimuth (°)", "Elevation (°)")
    bar = panels[0].figure.colorbar(image, ax=panels, pad=0.02, aspect=25 * height / 3)
    bar.set_label(f"Gain over random phases\nin realization {replay.origin[1]} (dB)")
    canvas.legend(ground.keys({"direction of a user": _USER}))


def scattered(
    s: Scenario, links: SurfaceLinks, v: Array, azimuth_deg: Array, elevation_deg: Array
) -> Array:
    """Return the power toward each direction, (I, N) -> (I, elevations, azimuths).

    With a for the surface's response and x = v ∘ a, it is Σ_m xᴴ (R_m + h̄_m h̄_mᴴ) x: all antennas
    send unrelated signals of one power. It is 1 for lossless elements with random phases.
    """
    layout = s.layout
    lags = links.ap.entries().sum(axis=0) * layout.autocorrelate(v)[0]
    caught = s.elements * links.ap.gain.sum()
    for ray in () if links.ap_los is None else links.ap_los:
        lags += layout.autocorrelate(ray.conj() * v)[0]
        caught += np.vdot(ray, ray).real
    lags = ratio(lags * layout.multiplicity, np.array(caught)).reshape(len(v), -1, layout.columns)
    row, column = (-2j * np.pi * s.spacing_wavelengths * lag for lag in layout.lags)
    across = np.outer(column, np.sin(np.radians(azimuth_deg)))
    cuts = [
        (np.exp(row * np.sin(up)) @ lags @ np.exp(across * np.cos(up))).real
        for up in np.radians(elevation_deg)
    ]
    return np.stack(cuts, axis=1)


def _directions(replay: Replay, number: int) -> Array:
    """Return each user's azimuth and elevation in degrees, (K, 2). Behind, it is mirrored.

    On a traced site, they are those of the strongest path to the face that serves the user.
    """
    s = replay.scenario
    ahead, across, up = replay.places.seen_from(number)[s.aps :].T
    angles = np.degrees([np.arctan2(across, ahead), np.arctan2(up, np.hypot(ahead, across))]).T
    if s.traced:
        listed = s.standing[number]
        behind = replay.stats.behind.reshape(-1, s.users)[number]
        for k, place in enumerate(
            drawn_users(s, s.site.nodes["user"].position, Drop(*replay.origin))
        ):
            gains, ends = s.site.between("user-surface", int(place), listed)
            toward = ends[:, 1] - [s.site.nodes["surface"].facing_deg[listed], 0]
            caught = gains * np.cos(np.radians(toward)).prod(axis=1) * (-1 if behind[k] else 1)
            angles[k] = toward[caught.argmax()] if len(gains) else 0
    angles[:, 0] = np.degrees(np.arcsin(np.sin(np.radians(angles[:, 0]))))
    return np.asarray(angles)
