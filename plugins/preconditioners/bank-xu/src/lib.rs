//! Hierarchical bases on coarsened triangulations for Billet.
