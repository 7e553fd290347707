"""Importing this loads the solver's kernels. The process that measurements are forked from does so once."""

from crosslayer.design.warmup import warm_up

warm_up()
