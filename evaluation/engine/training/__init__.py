"""Training against a responder on sampled boards, with little noise for the work."""
