"""`assisted:NAME`: any box algorithm, with a model that decides which of its proposals are evaluated.

`kinds` makes the class for an algorithm. `search` shares each batch between the algorithm and the model. The
`proposer` runs the algorithm on the model's estimates, and the `guide` holds the models, which are those of `surrogate`.

The constants are empirical, chosen on benchmark functions. Changing any of them changes seeded trials, and so the
replay of stored studies.
"""
