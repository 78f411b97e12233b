"""The figures. Each public function is one, in the manner of `workflow.tables`."""
