//! Shell meshes for Billet: plates, cylinders, spheres, tori and extruded surfaces.
