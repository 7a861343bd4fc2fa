//! The element types of a deck, and what stands for them in a job.

use billet_sdk::prelude::*;

/// An element type such as `C3D20R`.
#[derive(Clone, Copy, PartialEq)]
pub struct ElementType {
    /// The family's prefix, the member's number, and the letters of one of Abaqus's [`VARIANTS`].
    name: [&'static str; 3],
    pub shape: Shape,
    /// `None` for lines, shells and membranes, which can only mark the boundary of a body.
    pub section: Option<Section>,
    /// The job's element, if there is one.
    element: Option<&'static str>,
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
    ("27", Shape::Hex27, Some("Hex27")),
];

/// Hybrid, modified and improved elements, which have the nodes and faces of the plain ones.
const VARIANTS: [&str; 6] = ["", "H", "M", "MH", "HS", "I"];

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
            let split = |variant: &'static str| {
                let member =
                    members.iter().find(|(number, ..)| Some(*number) == rest.strip_suffix(variant))?;
                let exists = match variant {
                    "" => true,
                    "H" => section.is_some_and(|section| section != Section::PlaneStress),
                    "M" | "MH" => section.is_some() && matches!(member.1, Shape::Tet10 | Shape::Tri6),
                    _ => member.1 == Shape::Tet10,
                };
                exists.then_some((member, variant))
            };
            let (&(number, shape, element), variant) = VARIANTS.into_iter().find_map(split)?;
            Some(Self { name: [prefix, number, variant], shape, section, element })
        })
    }

    pub fn name(self) -> String {
        self.name.concat()
    }

    /// Whether only Abaqus has it.
    pub fn is_variant(self) -> bool {
        !self.name[2].is_empty()
    }

    pub fn has_one_point_in_a_box(self) -> bool {
        self.element.is_some_and(|element| element.contains("locking: Reduced"))
    }

    /// Whether Abaqus takes its change of volume as constant, and CalculiX does not.
    pub fn has_mean_dilatation(self) -> bool {
        self.element.is_some_and(|element| element.contains("locking: Full"))
            && self.section != Some(Section::PlaneStress)
    }

    /// Whether it is solved as the plain type, which may lock where the deck's would not.
    pub fn is_simplified(self) -> bool {
        self.is_variant() && !matches!(self.shape, Shape::Hex8 | Shape::Quad4) && !self.name[1].ends_with('R')
    }

    /// The job's element, if there is one.
    pub fn element(self, is_abaqus: bool) -> Option<String> {
        let is_averaged = self.has_mean_dilatation() && (is_abaqus || self.is_variant());
        self.element
            .map(|element| if is_averaged { element.replace("Full", "BBar") } else { element.to_owned() })
    }

    /// The name of the group that holds the elements of this type in a set of several types.
    pub fn subset(&self, set: &str) -> String {
        format!("{set}:{}", self.name())
    }
}
