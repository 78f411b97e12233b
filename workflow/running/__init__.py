"""Running: the config, the plan of jobs, and the replications."""
