"""One run of a solver: which one, how far it goes, and what is kept if it stops."""
