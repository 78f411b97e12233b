cores: all
scheduler: greedy        # needs no solver
rerun-incomplete: true   # a killed run resumes with the same command
show-failed-logs: true
# All but source-cache, which would need a home folder that can be written.
shared-fs-usage: [persistence, input-output, software-deployment, software-deployment-cache, sources, storage-local-copies]

# Name a --configfile that is not in UTF-8, before Snakemake fails to decode it.
__use_yte__: true
__definitions__:
  - from ce_study.encoding import check_arguments; check_arguments()
