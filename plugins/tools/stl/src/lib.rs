//! STL surfaces as tools for Billet.
//!
//! A file is `read`, made a clean mesh by `repair` and `orient`, and given smooth `normals`. The
//! `surface` then answers queries, with a curved `patch` over each triangle and `creases` between.

mod creases;
mod mesh;
mod normals;
mod orient;
mod patch;
mod read;
mod repair;
mod search;
mod surface;

use std::path::Path;

use billet_sdk::prelude::*;
use surface::Surface;

/// The triangles of a text or binary STL file, smoothed between their sharp edges.
/// Seen from the body, the corners of a triangle run anticlockwise.
#[parameters]
struct Stl {
    /// The file.
    file: FileName,
    /// The factor from the file's unit of length to the job's.
    #[serde(default = "one")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    scale: f64,
    /// Whether the body is on the other side: behind an open surface, or inside a closed one.
    #[serde(default)]
    flip: bool,
    /// The angle between two triangles, in degrees, from which their edge stays sharp.
    /// 0 keeps every facet flat.
    #[serde(default = "thirty")]
    #[schemars(range(min = 0, max = 90))]
    crease: f64,
}

register!(Stl: ToolShape = Stl::build);

fn one() -> f64 {
    1.0
}

fn thirty() -> f64 {
    30.0
}

impl Stl {
    fn build(&self, builder: &Builder) -> Result<Surface> {
        let path = builder.path(&self.file);
        let facets = read::facets(&path).at("file")?;
        self.surface(&facets, &path).map_err(|error| error.located(Place::file(&path)))
    }

    fn surface(&self, facets: &[read::Facet], path: &Path) -> Result<Surface> {
        let warn = |count: usize, what: &str| {
            if count > 0 {
                log::warn(format!("{}: {what}: {count}", path.display()));
            }
        };
        let mut mesh = repair::mesh(facets, self.scale, &warn)?;
        orient::orient(&mut mesh, self.flip, &warn)?;
        Ok(Surface::new(mesh, self.crease.to_radians()))
    }
}
