//! ParaView results for Billet.
