//! Whether cells meet face to face, so that the displacement is continuous.

use std::collections::HashSet;

use super::open_faces::{OpenFaces, Outline};
use super::touching::{self, Overlay};
use crate::error::{Error, Result};
use crate::log;
use crate::mesh::Face;
use crate::model::Model;

/// Refuses duplicate cells and nodes that hang on a face. Warns of what may be meant, such as a crack.
pub(in crate::model) fn check(model: &Model) -> Result<()> {
    let size = model.layout().block_size();
    let tied = model.constraints.iter().flat_map(|it| &it.terms).map(|(unknown, _)| (unknown / size) as u32);
    let (check, faces) = (Check { model, tied: tied.collect() }, OpenFaces::new(model.mesh()));
    check.stacked(&faces.stacked)?;
    let mut touching = check.unequal(&faces.unequal)?;
    let mut mismatched = Vec::new();
    let overlays = touching::overlays(model.mesh(), &faces.single);
    for group in overlays.chunk_by(|a, b| a.under == b.under) {
        let pair = |overlay: &Overlay| [overlay.under, overlay.over].map(|index| faces.single[index].face);
        if check.is_joined(&faces.single, group) {
            check.hanging(group.iter().filter(|overlay| overlay.is_nested).map(pair))?;
            let is_tied =
                |[under, over]: [Face; 2]| check.strangers(over, under).any(|it| check.tied.contains(&it));
            mismatched.extend((!group.iter().map(pair).any(is_tied)).then(|| pair(&group[0])));
        } else {
            // The small faces on a large one that they are joined to are judged with it.
            let is_judged = |overlay: &Overlay| {
                let start = overlays.partition_point(|other| other.under < overlay.over);
                let end = overlays.partition_point(|other| other.under <= overlay.over);
                start < end && check.is_joined(&faces.single, &overlays[start..end])
            };
            let loose = group.iter().filter(|overlay| overlay.touches && !is_judged(overlay)).map(pair);
            touching.extend(loose.filter(|&[a, b]| check.untied(a, b).and(check.untied(b, a)).is_some()));
        }
    }
    if let Some(&[a, b]) = mismatched.first() {
        let shape = |face: Face| model.mesh().side(face).shape;
        log::warn(format!(
            "the mesh does not conform at {}: a {} face of {} meets {} faces of {}, so stresses near it are wrong; \
             join cells of like faces there, or keep such a joint away from what matters",
            check.place(a),
            shape(a),
            check.name(a),
            shape(b),
            check.name(b),
        ));
    }
    if let Some(&[a, b]) = touching.first() {
        log::warn(format!(
            "{} and {} touch at {} but do not share the nodes of that face, so it carries no force; unless it is a \
             crack or a slit, the mesh does not conform: mesh both sides alike and merge their nodes, or tie them by `equations`",
            check.name(a),
            check.name(b),
            check.place(a),
        ));
    }
    Ok(())
}

struct Check<'a> {
    model: &'a Model,
    /// The nodes that equations act on.
    tied: HashSet<u32>,
}

impl Check<'_> {
    fn name(&self, face: Face) -> String {
        format!("element {}", self.model.mesh().cell_ids()[face.cell as usize])
    }

    /// The centre of a face, in words.
    fn place(&self, face: Face) -> String {
        let mesh = self.model.mesh();
        let nodes: Vec<_> = mesh.face_nodes(face).map(|node| mesh.positions()[node as usize]).collect();
        let [x, y, z] = crate::mesh::frame(&nodes).0.map(|x| x as f32).into();
        format!("({x}, {y}, {z})")
    }

    /// The nodes of a face that another has not.
    fn strangers(&self, face: Face, other: Face) -> impl Iterator<Item = u32> {
        let mesh = self.model.mesh();
        mesh.face_nodes(face).filter(move |&node| mesh.face_nodes(other).all(|own| own != node))
    }

    /// One of those that no equation acts on.
    fn untied(&self, face: Face, other: Face) -> Option<u32> {
        self.strangers(face, other).find(|node| !self.tied.contains(node))
    }

    /// Whether the faces over one have all its corners among their nodes, as the two sides of a crack have not.
    fn is_joined(&self, outlines: &[Outline], group: &[Overlay]) -> bool {
        let nodes =
            || group.iter().flat_map(|overlay| self.model.mesh().face_nodes(outlines[overlay.over].face));
        outlines[group[0].under].corners().iter().all(|&corner| nodes().any(|node| node == corner))
    }

    /// Refuses a cell that one part has twice. Cells of two parts may be laid over each other on purpose.
    fn stacked(&self, pairs: &[[Face; 2]]) -> Result<()> {
        let (model, mesh) = (self.model, self.model.mesh());
        let corners = |face: Face| {
            let cell = face.cell as usize;
            mesh.cells()[cell][..mesh.shapes()[cell].corner_count()].iter().collect::<HashSet<_>>()
        };
        let is_duplicate = |&&[a, b]: &&[Face; 2]| {
            model.part_of(a.cell as usize) == model.part_of(b.cell as usize) && corners(a) == corners(b)
        };
        if let Some(&[a, b]) = pairs.iter().find(is_duplicate) {
            let (a, b) = (self.name(a), self.name(b));
            return Err(Error::input(format!(
                "{b} duplicates {a}: they have the same nodes, and would count twice"
            ))
            .help(
                "delete one of them; to lay cells over each other on purpose, give each a part of its own",
            ));
        }
        if let Some(&[a, b]) = pairs.first() {
            let (place, a, b) = (self.place(a), self.name(a), self.name(b));
            log::warn(format!(
                "{a} and {b} overlap at {place}, so the volume there counts twice; unless that is meant, delete one"
            ));
        }
        Ok(())
    }

    /// Refuses faces of different order on the same corners. Returns those of one order that part between them.
    fn unequal(&self, pairs: &[[Face; 2]]) -> Result<Vec<[Face; 2]>> {
        let mesh = self.model.mesh();
        for [rich, poor] in pairs.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
            let Some(node) = self.untied(rich, poor).filter(|_| self.strangers(poor, rich).next().is_none())
            else {
                continue;
            };
            let [rich, poor] = [rich, poor]
                .map(|face| format!("{} ({})", self.name(face), mesh.shapes()[face.cell as usize]));
            return Err(Error::input(format!(
                "the mesh does not conform: {rich} and {poor} share a face, but only the first has its mid-side node {}",
                mesh.node_ids()[node as usize]
            ))
            .help("use linear cells or quadratic cells of one kind throughout, or tie such nodes by `equations`"));
        }
        Ok(pairs
            .iter()
            .copied()
            .filter(|&[a, b]| self.untied(a, b).and(self.untied(b, a)).is_some())
            .collect())
    }

    /// Refuses a corner of the smaller faces on a large one that is joined to nothing.
    fn hanging(&self, pairs: impl Iterator<Item = [Face; 2]>) -> Result<()> {
        let mesh = self.model.mesh();
        for [large, small] in pairs {
            // The middle of a diagonal, where two quadratic triangles meet a quadrilateral, is only a mismatch.
            let is_diagonal = mesh.side(large).shape.order() == 2
                && (mesh.face_nodes(small).take(mesh.side(small).shape.corner_count())).all(|corner| {
                    mesh.face_nodes(large)
                        .take(mesh.side(large).shape.corner_count())
                        .any(|own| own == corner)
                });
            if let Some(node) = self.untied(small, large).filter(|_| !is_diagonal) {
                return Err(Error::input(format!(
                    "the mesh does not conform: node {} of {} is a hanging node on a face of {}, at {}",
                    mesh.node_ids()[node as usize],
                    self.name(small),
                    self.name(large),
                    self.place(large),
                ))
                .help(
                    "mesh both sides of that face alike, or tie such nodes to its corners by `equations`",
                ));
            }
        }
        Ok(())
    }
}
