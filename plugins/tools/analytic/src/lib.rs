//! Planes, spheres and cylinders as tools for Billet.
