//! A reader of Abaqus and CalculiX decks for Billet.
