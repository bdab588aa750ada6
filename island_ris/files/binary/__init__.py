"""The values in `.mat`, `.npy`, `.npz` and `.nc` files, described before they are loaded."""
