"""Both links under MMSE processing, which has no closed form, so its moments are sampled.

    fading.py       draws that do not depend on the phases, and the channels u that v makes of them
    estimates.py    û, and the covariances C of its errors
    combiners.py    the vectors v_mk, from û and C
    gains.py        the moments of x_kim = v_mkᴴ u_mi, summed over the draws
    uplink.py, downlink.py    the SINRs from those moments, and the best powers
    trial.py        one phase vector through all of these, block by block, and back
    samples.py      which draws each accuracy gets

Channels are scaled as in `Network`. Whatever each draw has at each antenna is (M, L, D, K).
"""
