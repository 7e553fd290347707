"""The worker's side: taking a job, solving it in a child process, and storing the result."""
