//! Smoothed aggregation multigrid for Billet.
