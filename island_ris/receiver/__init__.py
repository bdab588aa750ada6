"""From the surfaces' moments, the direct links and the powers to each user's SINR.

AP m combines with its linear MMSE estimate of user k's channel, Q_mkᴴ y, and the centre weights
the result by w_mk. In units in which the pilots' noise is 1, with P the users on k's pilot:

    Δ_mi = E[u_mi u_miᴴ]          Ψ_m = Σ_{i∈P} Δ_mi + I          Q_mk = Ψ_m⁻¹ Δ_mk

    SINR_k = η_k |Σ_m w_m tr(Q_m Δ_mk)|² / (T1 + T2 + T3 + T4 − T5 − T6)

docs/model.md spells out the terms. T1, T3 and T6 are sums over the APs, T4 is the leakage of the
pilot's other users, and T2 − T5 comes from the surfaces. Axes and names are those of `surface`.
"""
