//! The local axes of nodes.

use std::collections::HashMap;

use billet_sdk::prelude::*;

/// Local axes on some nodes.
#[parameters]
pub struct Frame {
    /// The nodes.
    on: Selection,
    /// Their axes.
    axes: Orientation,
}

/// The axes of each node that has any, by its id, as the columns of a rotation.
#[derive(Default)]
pub struct Frames(pub HashMap<u64, Matrix3>);

impl Frames {
    pub fn new(frames: &[Frame], mesh: &Mesh) -> Result<Self> {
        let mut all = HashMap::new();
        for (index, Frame { on, axes }) in frames.iter().enumerate() {
            for node in mesh.select_nodes(on).at("on").at(index)? {
                all.insert(
                    mesh.node_ids()[node as usize],
                    axes.axes_of_node(mesh.positions()[node as usize]).at("axes").at(index)?,
                );
            }
        }
        Ok(Self(all))
    }
}
