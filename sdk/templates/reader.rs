//! A mesh reader for Billet.

use std::path::Path;

use billet_sdk::prelude::*;

/// Files ending in .tets, with a line `v X Y Z` for each node and `t A B C D` for each tetrahedron.
/// Nodes count from 1. All cells are in the group `body`.
#[parameters]
struct Template {}

register!(Template: Reader);

impl Reader for Template {
    fn extensions(&self) -> &'static [&'static str] {
        &["tets"]
    }

    fn mesh(&self, file: &Path) -> Result<Mesh> {
        let mut mesh = Mesh::default();
        for (number, line) in (1..).zip(billet_sdk::text::read(file)?.lines()) {
            read_line(line, &mut mesh).ok_or_else(|| {
                Error::input("this is neither a node nor a tetrahedron on earlier nodes")
                    .help("write `v X Y Z` or `t A B C D`")
                    .located(Place::line(file, number, line))
            })?;
        }
        Ok(mesh)
    }
}

fn read_line(line: &str, mesh: &mut Mesh) -> Option<()> {
    let coordinate = |word: &str| word.parse::<f64>().ok().filter(|value| value.is_finite());
    let count = mesh.node_count() as u32;
    let node = |word: &str| word.parse::<u32>().ok()?.checked_sub(1).filter(|&index| index < count);
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [] => {}
        ["v", x, y, z] => {
            mesh.add_node(u64::from(count) + 1, [coordinate(x)?, coordinate(y)?, coordinate(z)?]);
        }
        ["t", a, b, c, d] => {
            let nodes = [node(a)?, node(b)?, node(c)?, node(d)?];
            let cell = mesh.add_cell(mesh.cell_count() as u64 + 1, Shape::Tet4, &nodes);
            mesh.group_mut("body").cells.push(cell);
        }
        _ => return None,
    }
    Some(())
}
