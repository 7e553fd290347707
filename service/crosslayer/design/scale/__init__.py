"""Step 1, scale: the Problem becomes arrays of numbers near 1, without the links that no demand can use."""
