cores: all
scheduler: greedy        # needs no solver
rerun-incomplete: true   # a killed run resumes with the same command
show-failed-logs: true
