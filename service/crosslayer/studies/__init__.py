"""The paper's experiments, and pictures of plans."""
