"""Step 2, select: column generation finds the few link sets that matter, and prices for the proof."""
