//! The topological mesher of tetrahedra (Vi 2017, section 2.3), for remeshing and for coarse meshes.

mod adaptation;
mod coarsening;
mod export;
mod faces;
mod geometry;
mod import;
mod improvement;
mod lines;
mod sizes;
mod smoothing;
mod star;
mod surface;
mod tools;
mod topology;
mod volume;

pub use adaptation::{Goal, adapt};
pub use coarsening::{node_nested, non_nested};
pub use faces::{boundary, require_tetrahedra};
pub use geometry::{EDGES, area, quality, volume};
pub use sizes::{SizeField, sizes_at_nodes};
pub use tools::{TOUCHING, gap};
