//! Gmsh's element types and their node order.

use billet_sdk::prelude::*;

use crate::scanner::Scanner;

/// An element type that Billet can read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Point,
    Cell(Shape),
}

impl Kind {
    /// Reads the number of an element type.
    pub fn read(scanner: &mut Scanner) -> Result<Self> {
        let number = scanner.int()?;
        let refuse = |what: &str, remedy: &str| {
            Err(scanner.error(format!("the element type {number} ({what}) is not supported")).help(remedy))
        };
        Ok(Self::Cell(match number {
            1 => Shape::Line2,
            2 => Shape::Tri3,
            3 => Shape::Quad4,
            4 => Shape::Tet4,
            5 => Shape::Hex8,
            6 => Shape::Wedge6,
            8 => Shape::Line3,
            9 => Shape::Tri6,
            10 => Shape::Quad9,
            11 => Shape::Tet10,
            12 => Shape::Hex27,
            15 => return Ok(Self::Point),
            16 => Shape::Quad8,
            17 => Shape::Hex20,
            18 => Shape::Wedge15,
            13 => return refuse("a wedge of 18 nodes", "set `Mesh.SecondOrderIncomplete = 1` in Gmsh"),
            7 | 14 | 19 => {
                return refuse(
                    "a pyramid",
                    "Gmsh puts pyramids between quadrilaterals and tetrahedra: use one of the two",
                );
            }
            _ => {
                return refuse(
                    "of third or higher order, or unknown",
                    "set `Mesh.ElementOrder` to 1 or 2 in Gmsh",
                );
            }
        }))
    }

    pub fn dimension(self) -> u64 {
        match self {
            Self::Point => 0,
            Self::Cell(shape) => shape.dimension() as u64,
        }
    }

    pub fn node_count(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Cell(shape) => shape.node_count(),
        }
    }

    /// For each of Billet's nodes, its place in Gmsh's order.
    pub fn places(self) -> &'static [usize] {
        const SAME: [usize; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
        const HEX: [usize; 27] = [
            0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26,
        ];
        match self {
            Self::Cell(Shape::Tet10) => &[0, 1, 2, 3, 4, 5, 6, 7, 9, 8],
            Self::Cell(Shape::Wedge15) => &[0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11],
            Self::Cell(Shape::Hex20 | Shape::Hex27) => &HEX[..self.node_count()],
            _ => &SAME[..self.node_count()],
        }
    }
}
