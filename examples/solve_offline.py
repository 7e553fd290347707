"""Design the paper's Example 1 with no server, and see what time-sharing and frequency reuse are each worth."""

from pathlib import Path

from crosslayer import Options, solve
from crosslayer.channels import read_problem

problem = read_problem(Path(__file__).with_name("example1.json"))
for time_sharing in (True, False):
    for links in (3, 1):
        problem.options = Options(time_sharing=time_sharing, max_concurrent_links=links)
        plan = solve(problem)
        print(f"time_sharing={time_sharing!s:5} max_concurrent_links={links}: {plan.objective:.2f} b/s/Hz")
