//! Built-in structured meshes for Billet.
