"""One file per solver, and the training that runs and checkpoints them."""
