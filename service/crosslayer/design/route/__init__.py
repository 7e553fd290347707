"""Step 5, route: the best flows over the true capacities, made exact and written as a plan."""
