"""The batches of boards and hands that a pass goes through."""
