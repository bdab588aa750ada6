"""The APs' linear MMSE channel estimates, and their moments, from the surfaces' traces.

The symbols are those of docs/model.md, in units in which the pilots' noise is 1. With P the users
on k's pilot, AP m estimates user k's channel as Q_mkᴴ y, from what it received on that pilot:

    Δ_mi = E[u_mi u_miᴴ]      Ψ_m = Σ_{i∈P} Δ_mi + I      Q_mk = Ψ_m⁻¹ Δ_mk      Γ_mk = Δ_mk Q_mk

Γ is the estimate's covariance. The terms of the SINR that need these matrices are made here, AP by
AP: T1, T3, T4 and the direct links' part of T6. Axes and pullbacks are as in `island_ris.moments`.
"""
