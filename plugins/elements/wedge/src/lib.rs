//! Wedge elements for Billet.
