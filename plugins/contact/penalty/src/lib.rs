//! Contact by a penalty or an augmented Lagrangian, for Billet.
