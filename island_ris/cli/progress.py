"""What a run prints while it works."""

import sys
import time

import numpy as np
from tqdm import tqdm

from island_ris.channel.statistics import ChannelStatistics
from island_ris.circle import wrap
from island_ris.cli.status import say
from island_ris.errors import warn
from island_ris.links.budget import LinkBudget
from island_ris.objective.system import System
from island_ris.report.tables import rounded
from island_ris.runner.plan import Plan
from island_ris.scenario import physics
from island_ris.scenario.deployment import deployment
from island_ris.scenario.scenario import Scenario
from island_ris.study.cases import case_label

_BAR = "{n_fmt}/{total_fmt} realizations |{bar:20}| {elapsed} so far, {remaining} left"
_SHORTEST_GAP, _LONGEST_GAP = 2.0, 300.0  # seconds between the lines of a log
_FAR_FIELD = 0.98  # a beam that keeps this share of its power is not worth a line


def describe(plan: Plan, ranks: int) -> None:
    """Print what a case is, how it is spread over the ranks, and its link budgets."""
    study, search = plan.case.study, plan.case.study.search
    stats = plan.realizations.statistics(0)
    source = "Statistics from files" if study.statistics else f"Scenario {study.scenario.name}"
    if plan.case.swept:
        say(f"Case {case_label(plan.case.swept)}")
    say(f"{source}: {stats.describe()}; seed {study.seed}")
    if study.system != System():
        say(f"System: {study.system.describe()}, {study.system.objective}")
    if stats.surfaces and not (element := study.system.element).constant_amplitude:
        dip = wrap(np.array(element.strongest_phase() + np.pi))
        say(f"Lossy elements: the amplitude falls to {element.least:g} at a phase of {dip:.2f} rad")
    if stats.surfaces and (hardware := _hardware(study.system, stats)):
        say(f"Surfaces: {hardware}")
    if not stats.serving.all():
        aps, users = stats.serving.sum(axis=0).mean(), stats.serving.sum(axis=1).mean()
        say(f"Clusters of realization 0: {aps:.1f} APs a user and {users:.1f} users an AP")
    members = f"{search.islands} × {search.population} members, {search.generations} generations"
    say(f"Search: {members if stats.surfaces else 'none'}; ranks: {ranks}, rings: {plan.rings}")
    budget = LinkBudget.of(stats, study.system)
    open_links = f"{rounded(100 * budget.open_share, 0)}% of the links are open"
    rows = [("direct", budget.direct_db, open_links)]
    if stats.surfaces:
        gain_db = 0 if study.statistics else study.scenario.ris_gain_db
        boost = f", with ris_gain_db = {gain_db:g}" if gain_db else ""
        rows.append(("via RIS", budget.cascade_db, f"at random phases{boost}"))
    say("Median link budgets of realization 0, at a sender's whole power:")
    for name, gain, remark in rows:
        say(f"  {name:8}gain {gain:6.1f} dB, SNR {gain + budget.snr_db:5.1f} dB; {remark}")
    if not study.statistics:
        _beside_free_space(study.scenario, study.seed, stats, study.system)
    if budget.warning:
        warn(f"the phases cannot matter here: {budget.warning}")


def _hardware(s: System, stats: ChannelStatistics) -> str:
    """Say how the surfaces of realization 0 differ from perfect passive ones in a quiet place."""
    facts, behind = [], f"{stats.behind.sum()} of {stats.behind.size} users' hops behind"
    if s.surface_type == "active":
        facts.append(f"active, up to {s.amplifier_gain_db:g} dB and {s.surface_power_mw:g} mW each")
    if s.surface_type == "star":
        facts.append(f"STAR, {s.star_mode}, with {behind}")
    elif stats.behind.any():
        facts.append(f"{behind}, and unused")
    if noises := [each.noise.gain[0] for each in stats.surface_links if each.noise]:
        facts.append(f"interference {10 * np.log10(max(noises)):+.1f} dB over the noise")
    facts += ["groups of {} × {}".format(*s.group_size)] * (s.group_size != (1, 1))
    facts += [f"phase errors of {s.phase_error_deg:g}°"] * bool(s.phase_error_deg)
    facts += [f"{100 * s.failed_share:g}% of the elements fail"] * bool(s.failed_share)
    return "; ".join(facts)


def _beside_free_space(s: Scenario, seed: int, stats: ChannelStatistics, system: System) -> None:
    """Print how realization 0 stands to the limits of physics, and what the laws can pass."""
    places = deployment(s, seed, 0)
    say(f"Those links over free space at {s.carrier_ghz:g} GHz and a perfect passive surface:")
    drawn = physics.drawn_excess_db(s, places, stats)
    remark = ", with all paths added" if s.traced else ", with shadowing"
    for name, excess in zip(("direct", "via RIS"), drawn, strict=True):
        if excess.size:
            median, most = np.median(excess), excess.max()
            say(f"  {name:8}median {median:+5.1f} dB, at most {most:+5.1f} dB{remark}")
    if active := stats.surfaces and system.surface_type == "active":
        say(f"  Amplifiers may add {system.amplifier_gain_db:g} dB to that, which they pay for")
    if not s.traced and (excess := physics.hop_excess_db(s).sum()) > 2 * physics.ROUNDING_DB:
        say(
            f"  Not physical: a surface returns more power than it intercepts"
            f"{' and amplifies' * bool(active)}, by up to {excess:.1f} dB without shadowing"
        )
    shares = [physics.near_field_share(s, places, number) for number in range(stats.surfaces)]
    if (share := min(shares, default=1)) < _FAR_FIELD:
        say(f"  Near field: true path lengths may leave a beam {share:.0%} of its power")


class Bar:
    """A bar on a terminal. In a log, which is also what mpirun gives, ever rarer lines."""

    def __init__(self, layout: str, total: int, before: int) -> None:
        self._layout, self._total, self._before = layout, total, before
        self._began = self._shown = time.monotonic()

    def show(self, done: int) -> None:
        """Show the time left, if that is due."""
        now, last, terminal = time.monotonic(), done == self._total, sys.stderr.isatty()
        elapsed = now - self._began
        gap = 0.1 if terminal else min(max(elapsed / 10, _SHORTEST_GAP), _LONGEST_GAP)
        if last or now - self._shown >= gap:
            self._shown = now
            line = tqdm.format_meter(
                done,
                self._total,
                elapsed,
                ascii=" #",
                bar_format=self._layout,
                initial=self._before,
            )
            sys.stderr.write(line + ("\x1b[K\r" if terminal and not last else "\n"))
            sys.stderr.flush()


class Progress:
    """Each case of a run, with a bar of its realizations."""

    def __init__(self, ranks: int) -> None:
        self._ranks = ranks
        self._done, self._bar = 0, Bar(_BAR, 0, 0)

    def case_begins(self, plan: Plan) -> None:
        """Describe the case and start counting."""
        describe(plan, self._ranks)
        total = len(plan.finished)
        self._done = total - plan.remaining
        self._bar = Bar(_BAR, total, self._done)
        if plan.sources:
            say(f"Adding {', '.join(plan.added) or 'no design'}; all other results are kept")
        if plan.resumed:
            say(f"Resuming with {self._done} of {total} realizations finished")

    def realization_finished(self) -> None:
        """Count a realization."""
        self._done += 1
        self._bar.show(self._done)
