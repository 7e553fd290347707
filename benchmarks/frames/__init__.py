"""Speed and quality of the design of frames, against its targets: `python -m benchmarks.frames`."""
