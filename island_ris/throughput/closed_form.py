"""The paper's closed-form SINR and its gradient, for a population of phase vectors.

In the units of `Network`, with Θ_mk = Φᴴ R_m Φ R̃_k and P_k the users on k's pilot:

    δ_mk = β_mk + tr Θ_mk      c_mk = δ_mk / (Σ_{i∈P_k} δ_mi + 1)      γ_mk = δ_mk c_mk

    T1 = Σ_i Σ_m γ_mk δ_mi
    T2 = Σ_i Σ_{j∈P_k} Σ_m Σ_n c_mk c_nk tr(Θ_mi Θ_nj)
    T3 = Σ_{i∈P_k} Σ_m c_mk² tr(Θ_mi²)
    T4 = Σ_{i∈P_k, i≠k} (Σ_m c_mk δ_mi)²

    SINR_k = (Σ_m γ_mk)² / (T1 + T2 + T3 + T4 + (E/ρ) Σ_m γ_mk)

Each stage returns its value and a pullback, which carries a gradient back to the stage's inputs.
A name d_x is the gradient of the objective with respect to x.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, blocks, ratio
from island_ris.channel.layout import Pullback
from island_ris.throughput.network import Network
from island_ris.throughput.terms import DOUBLE, Precision, Term
from island_ris.throughput.traces import Traces

_CACHE_BYTES = 2**21  # a population is evaluated in blocks whose largest array is this size
_HEAP_BYTES = 30 * 2**20


class Fallback(NamedTuple):
    """A finer form, for the phase vectors at which a cut may be off by more than `error`."""

    form: Callable[[], "ClosedForm"]
    """Builds the form when first needed, which is rare."""
    error: float


class ClosedForm:
    """The closed form, from given implementations of tr Θ and of T2 and T3."""

    def __init__(
        self,
        network: Network,
        traces: Traces,
        terms: Sequence[Term],
        precision: Precision = DOUBLE,
        fallback: Fallback | None = None,
    ) -> None:
        self._traces, self._terms, self._precision = traces, terms, precision
        self._beta, self._shares = precision(network.beta), precision(network.shares_pilot)
        self._contaminates = self._shares - np.eye(len(self._shares), dtype=precision.real)
        self._noise, self._weights, self._fallback = network.noise, network.rate_weights, fallback
        footprint = max(self._beta.nbytes, traces.footprint, *(term.footprint for term in terms))
        self._block = _CACHE_BYTES // footprint
        # glibc hands free memory back to the kernel unless it has seen a larger block freed.
        # Showing it one spares every evaluation the page faults of getting its temporaries back.
        np.empty(_HEAP_BYTES, np.uint8)

    def sinr(self, phases: Array) -> Array:
        """Return each user's SINR, (I, N) -> (I, K)."""
        sinr, doubts = self._unguarded(phases)
        if self._fallback and (unsure := doubts > self._fallback.error).any():
            sinr[unsure] = self._fallback.form().sinr(phases[unsure])
        return sinr

    def values(self, phases: Array) -> Array:
        """Return the weighted sum throughput in Mbit/s, (I, N) -> (I,)."""
        return self._total(self.sinr(phases))

    def values_and_doubts(self, phases: Array) -> tuple[Array, Array]:
        """Return the sum throughput with no fallback, and its estimated relative error."""
        sinr, doubts = self._unguarded(phases)
        return self._total(sinr), doubts

    def values_and_gradients(self, phases: Array) -> tuple[Array, Array]:
        """Return the weighted sum throughput, (I,), and its gradient, (I, N)."""
        (values, doubts), gradients = np.empty((2, len(phases))), np.empty(phases.shape)
        for part in blocks(len(phases), self._block):
            sinr, pullback, doubts[part] = self._forward(phases[part])
            values[part], gradients[part] = self._total(sinr), pullback(self._weights / (1 + sinr))
        if self._fallback and (unsure := doubts > self._fallback.error).any():
            finer = self._fallback.form()
            values[unsure], gradients[unsure] = finer.values_and_gradients(phases[unsure])
        return values, gradients

    def _unguarded(self, phases: Array) -> tuple[Array, Array]:
        sinr, doubts = np.empty((len(phases), len(self._weights))), np.empty(len(phases))
        for part in blocks(len(phases), self._block):
            sinr[part], _, doubts[part] = self._forward(phases[part])
        return sinr, doubts

    def _total(self, sinr: Array) -> Array:
        total: Array = np.log1p(sinr) @ self._weights
        return total

    def _forward(self, phases: Array) -> tuple[Array, Pullback, Array]:
        """Return the SINRs, their pullback, and the estimated relative error of the total."""
        angles = self._precision(phases)
        v = np.empty(phases.shape, self._precision.complex)
        v.real, v.imag = np.cos(angles), np.sin(angles)

        traces, pull_traces = self._traces(v)
        delta = traces + self._beta
        received = self._shares @ delta + 1
        c = delta / received
        gamma = delta * c
        load = delta.sum(axis=1, keepdims=True) + self._noise
        leakage = (c @ delta.swapaxes(1, 2)) * self._contaminates
        disturbance = np.vecdot(gamma, load) + np.vecdot(leakage, leakage)  # T1 + noise + T4
        terms, doubt = [term(v, c, traces) for term in self._terms], np.zeros_like(disturbance)
        for term in terms:
            disturbance += term.value
            doubt += term.doubt
        signal = gamma.sum(axis=2).astype(float)
        quality = ratio(signal, disturbance)

        def pullback(d_sinr: Array) -> Array:
            d_signal = self._precision(2 * d_sinr * quality)
            d_disturbance = self._precision(-d_sinr * quality**2)
            d_gamma = d_signal[..., None] + d_disturbance[..., None] * load
            d_leakage = 2 * d_disturbance[..., None] * leakage
            d_c = d_gamma * delta + d_leakage @ delta
            d_phases, d_traces = np.zeros(phases.shape), np.zeros_like(traces)
            for term in terms:
                term_phases, term_c, term_traces = term.pullback(d_disturbance)
                d_phases += term_phases
                d_c += term_c
                d_traces += term_traces
            d_c /= received
            d_delta = d_gamma * c + d_disturbance[:, None] @ gamma + d_leakage.swapaxes(1, 2) @ c
            d_delta += d_c - self._shares @ (d_c * c)
            d_phases += pull_traces(d_delta + d_traces)
            return d_phases

        sinr = signal * quality
        error = (ratio(doubt, disturbance) * sinr / (1 + sinr)) @ self._weights
        return sinr, pullback, ratio(error, self._total(sinr))
