"""The batches of boards and hands that the vector engine traverses."""
