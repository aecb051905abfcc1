"""Checkpoints: a run saved to a file, and resumed from it.

The file is a zip archive. Its `header.json` has `format`, `version` and the `swarmkit` release; the
run's `identity`; its summary, as `standing`; whether it has `ended`, and its `message`; a
`snapshot` from between two generations, with its `layout`; the size and checksum of each of the
`batches` evaluated since; the points that AskTell has `asked` for; how many `outputs` go with each
value; and under `evaluations`, the finished points of the batch under way, the record and the
failures.

`0.npy`, `1.npy` and so on are their arrays, and the last holds the values of those batches.
`checkpoint.py` says how a run resumes from them.
"""
