"""The tables. Each public function here returns one, as a DataFrame of text.

Its parameters name the experiments whose runs it gets (or `claims`, `timings` or
`costly_errors`), and its docstring is the caption.
"""
