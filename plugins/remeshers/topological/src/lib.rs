//! Remeshing of a flowing body by the topological mesher (Vi 2017, section 2.3).

mod field;
mod folds;
mod triggers;

use std::sync::atomic::{AtomicBool, Ordering};

use billet_cavity::{Goal, adapt, boundary, require_tetrahedra};
use billet_sdk::prelude::*;
use field::Sizes;
use triggers::Survey;

/// Local remeshing of tetrahedra that keeps volume, sharp edges, groups and contact (Vi 2017, section 2.3).
#[parameters(["Topological", "Topological(size: 0.2, quality: 0.25, on_fold: Warn)"])]
#[serde(default)]
struct Topological {
    /// The length of edges away from the tools; by default the mean of the first mesh.
    #[schemars(extend("exclusiveMinimum" = 0))]
    size: Option<f64>,
    /// The length of edges at the tools; by default `size`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    near_tools: Option<f64>,
    /// The distance from the tools over which `near_tools` grows to `size`; by default three times `size`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    reach: Option<f64>,
    /// The length down to which edges follow thin walls and a tool's fillets and corners; by default
    /// half of `near_tools`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    least_size: Option<f64>,
    /// The quality of a cell, from 0 if flat to 1 if regular, below which the body is remeshed.
    #[schemars(range(min = 0, max = 0.4))]
    quality: f64,
    /// How deep a tool may cut into the surface between nodes, as a share of the size there.
    #[schemars(range(min = 0.01))]
    penetration: f64,
    /// The angle between the normals of two faces, in degrees, from which their edge is kept as sharp.
    #[schemars(range(min = 5, max = 180))]
    sharp_angle: f64,
    /// What happens when the surface folds onto itself.
    on_fold: OnFold,
}

/// What happens when the surface folds onto itself.
#[parameters]
#[derive(Copy)]
enum OnFold {
    /// The analysis ends.
    Stop,
    /// The first fold is reported, and the surface passes through itself.
    Warn,
}

register!(Topological: Remesher = Topological::build);

impl Default for Topological {
    fn default() -> Self {
        Self {
            size: None,
            near_tools: None,
            reach: None,
            least_size: None,
            quality: 0.15,
            penetration: 0.1,
            sharp_angle: 40.0,
            on_fold: OnFold::Stop,
        }
    }
}

impl Topological {
    fn build(&self, _: &Builder) -> Result<Mesher> {
        let given = [("size", self.size), ("near_tools", self.near_tools), ("least_size", self.least_size)];
        let given: Vec<_> = given.into_iter().filter_map(|(name, size)| Some((name, size?))).collect();
        match given.windows(2).find(|pair| pair[1].1 > pair[0].1) {
            Some(&[(coarse, _), (fine, _)]) => Err(Error::input(format!("it is larger than `{coarse}`"))
                .help("order them as least_size <= near_tools <= size")
                .at(fine)),
            _ => Ok(Mesher { settings: self.clone(), has_warned: AtomicBool::new(false) }),
        }
    }

    fn sizes<'a>(&self, body: &Body<'a>) -> Sizes<'a> {
        let far = self.size.unwrap_or(body.first_size);
        let near = self.near_tools.map_or(far, |near| near.min(far));
        let least = self.least_size.map_or(0.5 * near, |least| least.min(near));
        let reach = self.reach.unwrap_or(3.0 * far);
        Sizes { tools: body.tools, far, near, least, reach, sag: 0.5 * self.penetration }
    }
}

struct Mesher {
    settings: Topological,
    has_warned: AtomicBool,
}

impl Mesher {
    fn report_fold(&self, mesh: &Mesh, surface: &[[u32; 3]]) -> Result<()> {
        if self.has_warned.load(Ordering::Relaxed) {
            return Ok(());
        }
        let Some(fold) = folds::find(mesh, surface) else { return Ok(()) };
        match self.settings.on_fold {
            OnFold::Stop => Err(Error::analysis(fold)
                .help("a part forged like this has a lap: change the billet or the dies, or go on with `on_fold: Warn`")),
            OnFold::Warn => {
                self.has_warned.store(true, Ordering::Relaxed);
                log::warn(format!("{fold}; nothing keeps its two sides apart, and later folds are not reported"));
                Ok(())
            }
        }
    }
}

impl Remesher for Mesher {
    fn reason(&self, body: &Body) -> Result<Option<String>> {
        let surface = boundary(body.mesh)?;
        self.report_fold(body.mesh, &surface)?;
        let survey = Survey::new(body, &surface, self.settings.sizes(body));
        Ok((survey.distortion(self.settings.quality))
            .or_else(|| survey.penetration(self.settings.penetration))
            .or_else(|| survey.misfit()))
    }

    fn remesh(&self, body: &Body) -> Result<Mesh> {
        let (settings, sizes) = (&self.settings, self.settings.sizes(body));
        let goal = Goal {
            sizes: &sizes,
            tools: body.tools,
            penetration: 0.6 * settings.penetration,
            least_size: sizes.least,
            sharp_angle: settings.sharp_angle,
            quality: f64::max(0.3, settings.quality + 0.1),
        };
        adapt(body.mesh, &goal)
    }

    fn accepts(&self, mesh: &Mesh) -> Result<()> {
        match mesh.shapes().iter().find(|&&shape| shape != Shape::Tet4) {
            Some(shape) => Err(Error::incompatible(format!("`Topological` cannot remesh {shape:?} cells"))
                .help("mesh the body with Tet4 cells")),
            None => require_tetrahedra(mesh),
        }
    }
}

/// A place, for a message.
fn place(point: Vector3) -> String {
    let digits = (3.0 - point.amax().log10().floor()).clamp(0.0, 12.0) as usize;
    format!("({:.digits$}, {:.digits$}, {:.digits$})", point.x, point.y, point.z)
}
