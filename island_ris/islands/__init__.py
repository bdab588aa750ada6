"""The ring of islands, its placement on ranks, and all of MPI. It knows nothing of radio."""
