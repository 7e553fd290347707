"""The design of frames: plans that real radios can carry out. docs/frame-design.md follows it step by step."""
