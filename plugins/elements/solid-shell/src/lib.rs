//! The solid shell element for Billet.
