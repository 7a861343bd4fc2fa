//! A mesh in a checkpoint.

use super::{Face, Mesh, Shape};
use crate::checkpoint::{Checkpoint, unfit};
use crate::error::Result;

impl Mesh {
    pub(crate) fn save(&self, to: &mut Checkpoint) {
        to.put("mesh.positions", self.positions.as_flattened());
        to.put_indices("mesh.cells", self.connectivity.items().iter().copied());
        to.put_json("mesh.ids", &(&self.node_ids, &self.cell_ids));
        to.put_json(
            "mesh.shapes",
            &self.shapes.chunk_by(PartialEq::eq).map(|run| (run[0], run.len())).collect::<Vec<_>>(),
        );
        to.put_json("mesh.groups", &self.groups.keys().collect::<Vec<_>>());
        for (index, group) in self.groups.values().enumerate() {
            to.put_indices(&format!("mesh.groups.{index}.nodes"), group.nodes.iter().copied());
            to.put_indices(&format!("mesh.groups.{index}.cells"), group.cells.iter().copied());
            let faces: Vec<f64> =
                group.faces.iter().flat_map(|face| [face.cell.into(), face.side.into()]).collect();
            to.put(&format!("mesh.groups.{index}.faces"), &faces);
        }
    }

    pub(crate) fn load(from: &Checkpoint) -> Result<Self> {
        let (mut mesh, (node_ids, cell_ids)) =
            (Self::default(), from.json::<(Vec<u64>, Vec<u64>)>("mesh.ids")?);
        node_ids.into_iter().zip(from.rows("mesh.positions")?).for_each(|(id, at)| _ = mesh.add_node(id, at));
        let mut nodes = &from.indices("mesh.cells", mesh.node_count())?[..];
        let runs = from.json::<Vec<(Shape, usize)>>("mesh.shapes")?.into_iter();
        for (shape, id) in runs.flat_map(|(shape, count)| std::iter::repeat_n(shape, count)).zip(cell_ids) {
            mesh.add_cell(
                id,
                shape,
                nodes.split_off(..shape.node_count()).ok_or_else(|| unfit("mesh.cells"))?,
            );
        }
        for (index, name) in from.json::<Vec<String>>("mesh.groups")?.iter().enumerate() {
            let (key, counts) =
                (|what| format!("mesh.groups.{index}.{what}"), [mesh.node_count(), mesh.cell_count()]);
            let group = mesh.group_mut(name);
            group.nodes = from.indices(&key("nodes"), counts[0])?;
            group.cells = from.indices(&key("cells"), counts[1])?;
            let face = |[cell, side]: [f64; 2]| Face { cell: cell as u32, side: side as u8 };
            group.faces = from.rows(&key("faces"))?.into_iter().map(face).collect();
        }
        Ok(mesh)
    }
}
