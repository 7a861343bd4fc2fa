//! Contact by dual multipliers and an active set, for Billet.
