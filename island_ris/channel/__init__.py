"""Channel statistics, the checks of users' arrays, and pilots. It knows no phases."""
