"""Compiling, SIMD lanes, threads and clusters, progress and memory. It knows no poker."""
