//! Incomplete factorizations as preconditioners and smoothers for Billet.
