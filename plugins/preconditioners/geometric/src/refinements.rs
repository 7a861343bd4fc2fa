//! The embedding of a mesh's fields in those of its refinement.

use std::sync::Arc;

use billet_multigrid::{Meshes, Prolongator, Transfer};
use billet_sdk::prelude::*;
use billet_sdk::with_block_size;

pub struct Refinements;

impl Meshes for Refinements {
    fn accepts(&self, mesh: Option<&Mesh>) -> Result<()> {
        mesh.and_then(Mesh::coarser).map(drop).ok_or_else(|| {
            Error::input("Geometric needs a mesh that has been refined")
                .help("give a coarser one as `mesh: Refined(mesh: ..., times: 2)`")
        })
    }

    fn below(&self, finest: &Mesh) -> Result<Vec<Arc<Mesh>>> {
        Ok(std::iter::successors(finest.coarser(), |mesh| mesh.coarser()).cloned().collect())
    }

    fn transfer(
        &self,
        layout: &Layout,
        fine: &Mesh,
        coarse: &Mesh,
        fixed: &mut Vec<bool>,
    ) -> Result<Arc<dyn Transfer>> {
        let cell_sites = fixed.len() / layout.block_size() - fine.node_count();
        if cell_sites != 0 && cell_sites != fine.cell_count() {
            return Err(Error::input("Geometric needs unknowns of their own in all cells or in none")
                .help("use `Direct`"));
        }
        with_block_size!(layout.block_size(), B => Ok(Arc::new(prolongator::<B>(layout, fine, coarse, fixed))))
    }
}

/// A block of the prolongator by rows, with its coarse site.
type Entry<const B: usize> = (u32, [[f32; B]; B]);

fn prolongator<const B: usize>(
    layout: &Layout,
    fine: &Mesh,
    coarse: &Mesh,
    fixed: &mut Vec<bool>,
) -> Prolongator<B, B, B> {
    let has_cells = fixed.len() > B * fine.node_count();
    let count = coarse.node_count() + if has_cells { coarse.cell_count() } else { 0 };
    let rows = parallel::map(parallel::ranges(fixed.len() / B, 4096), |sites| {
        let row = |site: usize| match site.checked_sub(fine.node_count()) {
            None => of_node::<B>(fine, coarse, site),
            Some(cell) => of_cell::<B>(layout, fine, coarse, cell).into_iter().collect(),
        };
        sites.map(row).collect::<Vec<_>>()
    });
    // A coarse node has the supports of the fine one in its place. A cell's unknown is fixed if it is so in all its pieces.
    let mut supports = vec![true; count * B];
    for (row, own) in rows.iter().flatten().zip(fixed.chunks(B)) {
        if let [(site, _)] = row[..] {
            supports[site as usize * B..].iter_mut().zip(own).for_each(|(support, own)| *support &= own);
        }
    }
    let (mut pattern, mut values) = (Lists::default(), Vec::new());
    for (row, own) in rows.iter().flatten().zip(fixed.chunks(B)) {
        pattern.push(row.iter().map(|(site, _)| *site));
        for &(site, block) in row {
            let entry = |k: usize| {
                if own[k / B] || supports[site as usize * B + k % B] { 0.0 } else { block[k / B][k % B] }
            };
            values.extend((0..B * B).map(entry));
        }
    }
    *fixed = supports;
    Prolongator::new(pattern, values, count)
}

fn identity<const B: usize>(weight: f64) -> [[f32; B]; B] {
    std::array::from_fn(|i| std::array::from_fn(|j| if i == j { weight as f32 } else { 0.0 }))
}

/// The shape functions of the coarse cell around a node.
fn of_node<const B: usize>(fine: &Mesh, coarse: &Mesh, node: usize) -> Vec<Entry<B>> {
    let find = |&cell: &u32| {
        let (shape, (parent, corners)) = (fine.shapes()[cell as usize], fine.parent(cell as usize)?);
        let local = fine.cells()[cell as usize].iter().position(|&other| other as usize == node)?;
        let weights = shape.values(interpolate(&shape.linear().values(shape.nodes()[local]), corners));
        let shares = coarse.cells()[parent].iter().zip(weights).filter(|(_, weight)| weight.abs() > 1e-9);
        Some(shares.map(|(&site, weight)| (site, identity(weight))).collect::<Vec<_>>())
    };
    let mut row = fine.cells_of_nodes()[node].iter().find_map(find).unwrap_or_default();
    row.sort_by_key(|(site, _)| *site);
    row
}

/// The same functions of space, in the frame of the smaller cell.
fn of_cell<const B: usize>(layout: &Layout, fine: &Mesh, coarse: &Mesh, cell: usize) -> Option<Entry<B>> {
    let (parent, _) = fine.parent(cell)?;
    let [(centre, size), (origin, reach)] = [(fine, cell), (coarse, parent)].map(|(mesh, cell)| {
        frame(&mesh.gather(cell, &mut [[0.0; 3]; Shape::MOST_NODES])[..mesh.shapes()[cell].corner_count()])
    });
    let mut block = identity::<B>(1.0);
    for &(ref field, offset) in layout.fields().iter().filter(|(field, _)| field.is_linear) {
        for (axis, slope) in (offset + 1..offset + field.components).enumerate() {
            block[offset][slope] = ((centre[axis] - origin[axis]) / reach) as f32;
            block[slope][slope] = (size / reach) as f32;
        }
    }
    Some(((coarse.node_count() + parent) as u32, block))
}
