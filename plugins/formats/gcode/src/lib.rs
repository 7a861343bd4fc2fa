//! Tool paths from G-code for Billet.
