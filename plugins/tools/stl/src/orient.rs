//! Winds all triangles of a connected piece the same way.

use std::f64::consts::PI;

use billet_sdk::prelude::*;

use crate::mesh::{Edge, TriangleMesh, Warn};

pub fn orient(mesh: &mut TriangleMesh, flip: bool, warn: Warn) -> Result<()> {
    let (pieces, mut turned) = agree(mesh)?;
    let mut strays = 0;
    for piece in &pieces {
        if piece.iter().map(|&t| sign(turned[t]) * mesh.area(t).norm()).sum::<f64>() < 0.0 {
            piece.iter().for_each(|&t| turned[t] ^= true);
        }
        strays += piece.iter().filter(|&&t| turned[t]).count();
    }
    warn(strays, "triangles were turned to agree with their neighbours");

    let is_closed =
        |piece: &&Vec<usize>| piece.iter().flat_map(|&t| Edge::of(t)).all(|e| mesh.twin(e).is_some());
    let (closed, open): (Vec<_>, Vec<_>) = pieces.iter().partition(is_closed);
    let shells: Vec<_> = closed.into_iter().map(|piece| Shell::new(mesh, piece, &turned)).collect();
    // An inward shell within an outward one is the wall of a cavity.
    let is_cavity =
        |shell: &Shell| shells.iter().any(|outer| outer.volume > 0.0 && outer.encloses(shell, mesh, &turned));
    let inside_out: Vec<_> = shells.iter().filter(|shell| shell.volume < 0.0 && !is_cavity(shell)).collect();
    inside_out.iter().flat_map(|shell| shell.triangles).for_each(|&t| turned[t] ^= true);
    warn(
        inside_out.len(),
        "closed surfaces were inside out and were turned outwards (`flip: true` makes a cavity)",
    );

    let contradicted = |piece: &&Vec<usize>| {
        let against =
            |&&t: &&usize| sign(turned[t]) * mesh.area(t).dot(&mesh.triangles[t].stored_normal) < 0.0;
        !flip && 10 * piece.iter().filter(against).count() >= 9 * piece.len()
    };
    warn(
        open.into_iter().filter(contradicted).count(),
        "open surfaces have stored normals against their winding, which decides (`flip: true` follows the normals)",
    );

    for (triangle, turned) in mesh.triangles.iter_mut().zip(turned) {
        if turned != flip {
            triangle.vertices.swap(1, 2);
        }
    }
    mesh.link()
}

fn sign(turned: bool) -> f64 {
    if turned { -1.0 } else { 1.0 }
}

/// The connected pieces, and the triangles that must turn to agree with the first of theirs.
fn agree(mesh: &TriangleMesh) -> Result<(Vec<Vec<usize>>, Vec<bool>)> {
    let mut turned = vec![false; mesh.triangles.len()];
    let wanted = |turned: &[bool], edge: Edge| {
        mesh.twin(edge).map(|twin| turned[twin.triangle] != (mesh.vertex(twin) == mesh.vertex(edge)))
    };
    let pieces = mesh.groups(0..mesh.triangles.len(), |_, entry| {
        turned[entry.triangle] = wanted(&turned, entry) == Some(true);
        true
    });
    match mesh.edges().find(|&edge| wanted(&turned, edge) == Some(!turned[edge.triangle])) {
        None => Ok((pieces.members, turned)),
        Some(edge) => Err(Error::input(format!(
            "the surface through triangle {} has only one side, like a Möbius strip",
            mesh.triangles[edge.triangle].number
        ))
        .help("look for a twisted or folded face, and export the surface again")),
    }
}

/// A closed piece.
struct Shell<'a> {
    triangles: &'a [usize],
    /// Negative if it is wound inwards.
    volume: f64,
    low: Vector3,
    high: Vector3,
}

impl<'a> Shell<'a> {
    fn new(mesh: &TriangleMesh, triangles: &'a [usize], turned: &[bool]) -> Self {
        let origin = mesh.corners(triangles[0])[0];
        let mut shell = Self { triangles, volume: 0.0, low: origin, high: origin };
        for &t in triangles {
            shell.volume += sign(turned[t]) * mesh.area(t).dot(&(mesh.corners(t)[0] - origin)) / 3.0;
            for corner in mesh.corners(t) {
                (shell.low, shell.high) = (shell.low.inf(&corner), shell.high.sup(&corner));
            }
        }
        shell
    }

    /// Sums the solid angles of its triangles (Van Oosterom and Strackee 1983) at a point of `inner`.
    fn encloses(&self, inner: &Shell, mesh: &TriangleMesh, turned: &[bool]) -> bool {
        let point = mesh.corners(inner.triangles[0])[0];
        let solid_angle = |&t: &usize| {
            let [a, b, c] = mesh.corners(t).map(|corner| (corner - point).normalize());
            2.0 * sign(turned[t]) * a.dot(&b.cross(&c)).atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a))
        };
        self.low < inner.low
            && inner.high < self.high
            && self.triangles.iter().map(solid_angle).sum::<f64>() > 2.0 * PI
    }
}
