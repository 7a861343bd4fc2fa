//! The element types of a deck, and what stands for them in a job.

use billet_sdk::prelude::*;

/// An element type such as `C3D20R`.
#[derive(Clone, Copy, PartialEq)]
pub struct ElementType {
    /// The family's prefix and the rest of the name.
    name: (&'static str, &'static str),
    pub shape: Shape,
    /// `None` for lines, shells and membranes, which can only mark the boundary of a body.
    pub section: Option<Section>,
    /// The job's element, if there is one.
    pub element: Option<&'static str>,
}

type Member = (&'static str, Shape, Option<&'static str>);

const SOLIDS: &[Member] = &[
    ("4", Shape::Tet4, Some("Tet4")),
    ("6", Shape::Wedge6, Some("Wedge6(integration: Reduced)")),
    ("8", Shape::Hex8, Some("Hex8(locking: Full)")),
    ("8I", Shape::Hex8, Some("Hex8(locking: Enhanced)")),
    ("8R", Shape::Hex8, Some("Hex8(locking: Reduced)")),
    ("10", Shape::Tet10, Some("Tet10")),
    ("15", Shape::Wedge15, Some("Wedge15")),
    ("20", Shape::Hex20, Some("Hex20(integration: Full)")),
    ("20R", Shape::Hex20, Some("Hex20(integration: Reduced)")),
];

const SURFACES: &[Member] = &[
    ("3", Shape::Tri3, Some("Tri3")),
    ("4", Shape::Quad4, Some("Quad4(locking: Full)")),
    ("4I", Shape::Quad4, Some("Quad4(locking: Enhanced)")),
    ("4R", Shape::Quad4, Some("Quad4(locking: Reduced)")),
    ("6", Shape::Tri6, Some("Tri6")),
    ("8", Shape::Quad8, Some("Quad8(integration: Full)")),
    ("8R", Shape::Quad8, Some("Quad8(integration: Reduced)")),
];

const LINES: &[Member] = &[("2", Shape::Line2, None), ("3", Shape::Line3, None)];

const BEAMS: &[Member] = &[("1", Shape::Line2, None), ("2", Shape::Line3, None)];

const FAMILIES: &[(&str, Option<Section>, &[Member])] = &[
    ("C3D", Some(Section::Solid), SOLIDS),
    ("CPE", Some(Section::PlaneStrain), SURFACES),
    ("CPS", Some(Section::PlaneStress), SURFACES),
    ("CAX", Some(Section::Axisymmetric), SURFACES),
    ("S", None, SURFACES),
    ("M3D", None, SURFACES),
    ("T2D", None, LINES),
    ("T3D", None, LINES),
    ("B3", None, BEAMS),
];

impl ElementType {
    pub fn named(name: &str) -> Option<Self> {
        FAMILIES.iter().find_map(|&(prefix, section, members)| {
            let rest = name.strip_prefix(prefix)?;
            let &(suffix, shape, element) = members.iter().find(|(suffix, ..)| *suffix == rest)?;
            Some(Self { name: (prefix, suffix), shape, section, element })
        })
    }

    /// The name of the group that holds the elements of this type in a set of several types.
    pub fn subset(&self, set: &str) -> String {
        format!("{set}:{}{}", self.name.0, self.name.1)
    }
}
