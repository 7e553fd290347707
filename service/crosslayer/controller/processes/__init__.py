"""Starting, supervising and stopping processes, and their logs. Nothing here knows Redis or networks."""
