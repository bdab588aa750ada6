"""The closed form for maximum ratio, and the choice of its accuracy.

The symbols are those of docs/model.md. `disturbance.py` adds up the six terms, eq. (8) to eq. (13):

    T1         uncertain gain, other users and noise      `Estimates.t1`
    T2 − T5    what all APs hear through one surface      `island_ris.moments.coherent`
    T3         the cascade's fourth moment                `Estimates.t3`, of `moments.local`
    T4         pilot contamination                        `Estimates.leakage`
    T6         what does not fade in a line of sight      `Estimates.t1` and `los.py`

`transposed.py` sums them the other way, for the downlink. `closed_form.py` joins the stages.
`surfaces.py` builds the costly terms at any truncation, and `calibration.py` finds the coarsest
that meets a tolerance. `accuracies.py` says which serves each accuracy.
"""
