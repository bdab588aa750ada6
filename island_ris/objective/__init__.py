"""From a search's angles to a value, through any link: `link.py` says what a link is.

    settings ─ hardware ─► v ──────┐
                                   ├─ link ─► SINRs ─ utility ─► value
    angles ─── powers ───► powers ─┘

Each step returns a pullback beside its result, and the gradient takes the same way back.
"""
