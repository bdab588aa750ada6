"""Running a study: the plan, the loop over realizations, rank 0's books, resuming and merging."""
