//! Where the unknowns of each field lie in the global vectors.

use super::Block;
use crate::element::Field;
use crate::error::{Error, Result};
use crate::linear::BlockMatrix;
use crate::mesh::{Lists, Mesh};

/// Where the unknowns of each field lie in the global vectors.
///
/// Unknowns come in blocks of one size, a block per *site*: first the nodes, then the cells that
/// have unknowns of their own. Entries of a block that no element uses count as fixed.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Each field with its offset in a block.
    fields: Vec<(Field, usize)>,
    block_size: usize,
    site_count: usize,
    /// The sites of each cell, if they are more than its nodes.
    sites: Option<Lists>,
}

impl Layout {
    /// Lays out the fields of all elements, and tells each block where its unknowns went.
    pub(super) fn new(mesh: &Mesh, blocks: &mut [Block], block_of_cell: &[u32]) -> Result<Self> {
        let mut fields: Vec<(Field, usize)> = Vec::new();
        let mut filled = [0, 0];
        for block in blocks.iter_mut() {
            let element = block.formulation.element();
            let mut components = [Vec::new(), Vec::new()];
            for field in element.fields() {
                let (kind, count) = (usize::from(field.on_cells), field.components);
                let offset = match fields.iter().find(|(known, _)| known.name == field.name) {
                    Some((known, offset)) if *known == field => *offset,
                    Some(_) => {
                        return Err(Error::input(format!(
                            "two elements disagree on the field `{}`",
                            field.name
                        )));
                    }
                    None => {
                        fields.push((field, filled[kind]));
                        filled[kind] += count;
                        filled[kind] - count
                    }
                };
                components[kind].extend((offset..offset + count).map(|component| component as u8));
            }
            let nodes = element.shape().node_count();
            let on_site =
                |site: usize| components[site / nodes].iter().map(move |&component| (site as u8, component));
            block.places = (0..=nodes).flat_map(on_site).collect();
        }
        if fields.iter().filter(|(field, _)| field.fluid.is_some()).count() > 1 {
            return Err(Error::input("all saturated parts must have the same unknowns for their fluid"));
        }
        let block_size = filled[0].max(filled[1]);
        if !(1..=BlockMatrix::LARGEST_BLOCK).contains(&block_size) {
            let most = BlockMatrix::LARGEST_BLOCK;
            return Err(Error::input(format!(
                "a node or cell would have {block_size} unknowns, not 1 to {most}"
            )));
        }
        for block in blocks.iter_mut() {
            let in_order = |(index, &(site, component)): (usize, &(u8, u8))| {
                index == usize::from(site) * block_size + usize::from(component)
            };
            block.fills_blocks =
                block.places.len() % block_size == 0 && block.places.iter().enumerate().all(in_order);
        }
        let mut site_count = mesh.node_count();
        let sites = (filled[1] > 0).then(|| {
            let mut sites = Lists::default();
            for (nodes, &block) in mesh.cells().iter().zip(block_of_cell) {
                let has_own =
                    blocks[block as usize].places.iter().any(|&(site, _)| site as usize == nodes.len());
                sites.push(nodes.iter().copied().chain(has_own.then_some(site_count as u32)));
                site_count += usize::from(has_own);
            }
            sites
        });
        Ok(Self { fields, block_size, site_count, sites })
    }

    /// Each field with its offset in a block.
    pub fn fields(&self) -> &[(Field, usize)] {
        &self.fields
    }

    /// The unknowns of one site.
    #[inline]
    pub fn block_size(&self) -> usize {
        self.block_size
    }

    /// The length of a global vector.
    pub fn size(&self) -> usize {
        self.site_count * self.block_size
    }

    /// The sites of each cell: its nodes, then its own if it has one.
    #[inline]
    pub fn sites<'a>(&'a self, mesh: &'a Mesh) -> &'a Lists {
        self.sites.as_ref().unwrap_or(mesh.cells())
    }

    /// The nodal field with this name, or the first, and its offset in a block.
    pub fn nodal_field(&self, name: Option<&str>) -> Result<&(Field, usize)> {
        let nodal = self.fields.iter().filter(|(field, _)| !field.on_cells);
        let found = nodal.clone().find(|(field, _)| name.is_none_or(|name| field.name == name));
        found.ok_or_else(|| Error::unknown("field", name.unwrap_or(""), nodal.map(|(field, _)| &field.name)))
    }

    /// The nodal field of a pore fluid, and its offset in a block.
    pub(crate) fn fluid(&self) -> Result<&(Field, usize)> {
        let found = self.fields.iter().find(|(field, _)| field.fluid.is_some());
        found.ok_or_else(|| Error::input("the model has no pore fluid").help("that takes `element: Q2P1`"))
    }

    /// The rigid rotations of the first vector field about the centre of the mesh, scaled to order 1.
    pub fn rotations(&self, mesh: &Mesh) -> Vec<Vec<f64>> {
        let Some((field, offset)) = self.fields.iter().find(|(field, _)| field.is_vector) else {
            return Vec::new();
        };
        let ([low, high], extent) = (mesh.bounds(), mesh.extent());
        let rotation = |&(i, j): &(usize, usize)| {
            let mut mode = vec![0.0; self.size()];
            for (block, at) in mode.chunks_mut(self.block_size).zip(mesh.positions()) {
                let arm = |axis: usize| (at[axis] - 0.5 * (low[axis] + high[axis])) / extent;
                (block[offset + i], block[offset + j]) = (-arm(j), arm(i));
            }
            mode
        };
        [(1, 2), (2, 0), (0, 1)].iter().filter(|&&(i, j)| i.max(j) < field.components).map(rotation).collect()
    }
}
