"""The experiments. A new file here is found without any other edit."""
