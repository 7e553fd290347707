"""The compiled inner loops of the frame design. docs/frame-design.md explains the steps that use them."""
