"""`replicate` runs one replication by hand, as the message of a failed job suggests."""

from workflow.running.replicate import generator, replicate

__all__ = ["generator", "replicate"]
