//! A reader of Gmsh meshes for Billet.
