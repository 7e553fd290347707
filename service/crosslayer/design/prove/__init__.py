"""Step 6, prove: prices become an upper bound that no plan can beat."""
