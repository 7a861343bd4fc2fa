//! STL surfaces as tools for Billet.
