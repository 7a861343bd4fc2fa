//! Checks that a plugin keeps the promises of its kind.
