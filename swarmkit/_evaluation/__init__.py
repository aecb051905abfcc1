"""The way of a batch of points from the swarm to the objective, and back as one record.

`evaluator.py` wires these layers, from the outside in. A run has only those that it needs.

    cache        answers known points from memory
    padding      cuts and fills batches to `batch_size`
    budget       makes the record, counts it, keeps the best point and says when to stop
    decoding     turns searched points into the user's variables
    constraints  assesses the points and the outputs
    replay       notes the answers for a checkpoint, and gives out stored ones
    failures     gives up once all evaluations have failed
    call         calls the objective, here or on workers

The layers below the budget fill in the record (`batch.py`) as answers come. So whatever cuts a
batch short, the record has all that was finished.

Known values, told values, stored values and workers' results all enter the record in the same way.

Another source of values is a `Call`. In the engine, another way to compare points is a `Ranking`,
and another kind of answer a subclass of `BestSeen`. With several objectives, a batch's outputs
carry them (`objectives.py`), and the budget's best carries the front (`archive.py`).
"""
