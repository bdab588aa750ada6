"""Which APs serve which users."""

import numpy as np

from island_ris.arrays import Array

CLUSTERINGS = ("all", "dynamic")


def masters(gains: Array) -> Array:
    """Return each user's master, its strongest AP, (K,), from the mean power gains, (M, K)."""
    strongest: Array = gains.argmax(axis=0)
    return strongest


def dynamic_clusters(gains: Array, pilot: Array) -> Array:
    """Return where AP m serves user k, (M, K), from the mean power gains and the pilots' labels.

    A master serves its user, and each AP also serves its strongest user on each pilot. No AP
    serves a user whom it does not hear.
    """
    aps, users = gains.shape
    serving = np.zeros((aps, users), bool)
    serving[masters(gains), np.arange(users)] = True
    for label in np.unique(pilot):
        sharing = np.flatnonzero(pilot == label)
        serving[np.arange(aps), sharing[gains[:, sharing].argmax(axis=1)]] = True
    return serving & (gains > 0)
