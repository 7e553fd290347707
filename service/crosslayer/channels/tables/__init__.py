"""Text files that name the link of each value: CSV and TSV tables, pivots, lists and K7 traces."""
