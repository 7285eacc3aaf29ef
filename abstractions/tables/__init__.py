"""One phase's map from observations to buckets, in its several forms."""
