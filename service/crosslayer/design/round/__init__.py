"""Step 3, round: dives and branch and price turn the relaxation into a schedule that the model allows."""
