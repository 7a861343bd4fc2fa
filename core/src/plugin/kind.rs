//! The extension points.

use crate::contact::{Contact, Friction, ToolShape};
use crate::element::Element;
use crate::format::{MeshSource, Reader, Writer};
use crate::linear::{Cycle, LinearSolver, Preconditioner, Smoother};
use crate::material::{Algorithm, Hardening, Kinematic, Material, YieldFunction};
use crate::remeshing::Remesher;
use crate::stepping::{Forcing, IncrementControl, Integrator, Strategy};

/// An extension point: the `dyn Trait` that plugins of one kind implement.
pub trait Kind: 'static {
    /// Its name on the command line and in messages.
    const NAME: &'static str;

    #[doc(hidden)]
    fn wrap(self: Box<Self>) -> Instance;

    #[doc(hidden)]
    fn unwrap(instance: Instance) -> Option<Box<Self>>;
}

/// The name and the purpose of an extension point.
#[derive(Clone, Copy, Debug)]
pub struct KindInfo {
    /// Its name on the command line and in messages.
    pub name: &'static str,
    /// The trait that its plugins implement.
    pub interface: &'static str,
    /// What it is for, and where a job names it.
    pub purpose: &'static str,
}

macro_rules! kinds {
    ($($interface:ident $name:literal $purpose:literal,)*) => {
        /// A built plugin of any kind.
        #[allow(missing_docs)]
        pub enum Instance {
            $($interface(Box<dyn $interface>),)*
        }

        /// Every extension point.
        pub const KINDS: &[KindInfo] =
            &[$(KindInfo { name: $name, interface: stringify!($interface), purpose: $purpose },)*];

        $(impl Kind for dyn $interface {
            const NAME: &'static str = $name;

            fn wrap(self: Box<Self>) -> Instance {
                Instance::$interface(self)
            }

            fn unwrap(instance: Instance) -> Option<Box<Self>> {
                if let Instance::$interface(plugin) = instance { Some(plugin) } else { None }
            }
        })*
    };
}

kinds! {
    MeshSource "mesh" "Where the mesh comes from: `mesh` in a job.",
    Element "element" "How a cell is discretized: `element` in a part.",
    Material "material" "Stress from strain: the values of `materials`.",
    YieldFunction "yield" "The shape of the yield surface: `criterion` in a plastic material.",
    Hardening "hardening" "The growth of the yield surface: `hardening` in a plastic material.",
    Kinematic "kinematic" "The shift of the yield surface: `kinematic` in a plastic material.",
    Algorithm "algorithm" "The stress update at a Gauss point: `algorithm` in a plastic material.",
    ToolShape "tool" "The surface of a rigid tool: `shape` in a tool.",
    Contact "contact" "How nodes are kept out of a tool: `formulation` in a contact.",
    Friction "friction" "The shear at which a node slides: `friction` in a contact.",
    Remesher "remesher" "When and how a flowing body gets a new mesh: `remesh` in a job.",
    Integrator "integrator" "How a step advances in time: `integrator` in a step.",
    IncrementControl "increment" "How a step is cut into increments: `increment` in a step.",
    Strategy "strategy" "How the equations of an increment are solved: `strategy` in a job.",
    Forcing "forcing" "How accurately each linear system of a strategy is solved.",
    LinearSolver "solver" "How a linear system is solved: `solver` in a job.",
    Preconditioner "preconditioner" "The approximate inverse of a Krylov solver.",
    Smoother "smoother" "The relaxation of a multigrid cycle.",
    Cycle "cycle" "The order in which a multigrid method visits its levels.",
    Reader "reader" "A file format for meshes or decks, chosen by the file's extension.",
    Writer "writer" "A file format for results: the items of `output` in a job.",
}
