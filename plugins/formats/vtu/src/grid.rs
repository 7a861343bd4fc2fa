//! One `.vtu` file: an unstructured grid with its fields.

use std::io::{self, Write};
use std::path::Path;

use billet_sdk::prelude::*;
use billet_sdk::text::xml_text;

use crate::array::Array;

/// What all files of a mesh share, encoded once.
pub struct Grid {
    node_count: usize,
    cell_count: usize,
    points: Array,
    node_ids: Array,
    cells: [Array; 3],
    cell_data: [Array; 2],
}

impl Grid {
    pub fn new(model: &Model) -> Result<Self> {
        Self::of_mesh(model.mesh(), |cell| model.part_of(cell))
    }

    pub fn of_mesh(mesh: &Mesh, part_of: impl Fn(usize) -> usize) -> Result<Self> {
        let cells = 0..mesh.cell_count();
        let types: Vec<u8> = mesh.shapes().iter().map(|&shape| cell_type(shape)).collect::<Result<_>>()?;
        Ok(Self {
            node_count: mesh.node_count(),
            cell_count: mesh.cell_count(),
            points: Array::new("Points", 3, mesh.positions().as_flattened().iter().copied()),
            node_ids: Array::new("node_id", 1, mesh.node_ids().iter().copied()),
            cells: [
                Array::new("connectivity", 1, mesh.cells().items().iter().map(|&node| node as i32)),
                Array::new("offsets", 1, cells.clone().map(|cell| mesh.cells().range(cell).end as i64)),
                Array::new("types", 1, types.into_iter()),
            ],
            cell_data: [
                Array::new("cell_id", 1, mesh.cell_ids().iter().copied()),
                Array::new("part", 1, cells.map(|cell| part_of(cell) as i32)),
            ],
        })
    }

    /// Writes the grid with these fields on its nodes, and named numbers as its field data.
    pub fn write(&self, path: &Path, fields: &[Array], numbers: &[(&str, f64)]) -> Result<()> {
        files::replace_with(path, |file| self.encode(file, fields, numbers))
    }

    fn encode(&self, file: &mut impl Write, fields: &[Array], numbers: &[(&str, f64)]) -> io::Result<()> {
        let sections: [(&str, &str, Vec<&Array>); 4] = [
            ("PointData", r#" Vectors="displacement""#, fields.iter().chain([&self.node_ids]).collect()),
            ("CellData", "", self.cell_data.iter().collect()),
            ("Points", "", vec![&self.points]),
            ("Cells", "", self.cells.iter().collect()),
        ];
        // The data is stored last array first. meshio renumbers the offsets while it searches them
        // from the top, and in any other order it can mistake one array for another.
        let stored = || sections.iter().flat_map(|(_, _, arrays)| arrays).rev();
        let mut offset: usize = stored().map(|array| array.stored_size()).sum();

        writeln!(file, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            file,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(file, "<UnstructuredGrid>")?;
        if !numbers.is_empty() {
            writeln!(file, "<FieldData>")?;
            for (name, value) in numbers {
                let (name, attributes) =
                    (xml_text(name), r#"type="Float64" NumberOfTuples="1" format="ascii""#);
                writeln!(file, r#"<DataArray Name="{name}" {attributes}>{value:?}</DataArray>"#)?;
            }
            writeln!(file, "</FieldData>")?;
        }
        writeln!(
            file,
            r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#,
            self.node_count, self.cell_count
        )?;
        for (tag, attributes, arrays) in &sections {
            writeln!(file, "<{tag}{attributes}>")?;
            for array in arrays {
                offset -= array.stored_size();
                file.write_all(array.element(offset).as_bytes())?;
            }
            writeln!(file, "</{tag}>")?;
        }
        write!(file, "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_")?;
        for array in stored() {
            file.write_all(&(array.bytes.len() as u64).to_le_bytes())?;
            file.write_all(&array.bytes)?;
        }
        write!(file, "\n</AppendedData>\n</VTKFile>\n")
    }
}

/// The nodal fields of an increment, and von Mises' stress.
pub fn fields(snapshot: &Snapshot) -> Result<Vec<Array>> {
    let unknowns = snapshot.model().layout().fields();
    let mut arrays = Vec::new();
    for field in snapshot.fields()? {
        let NodalField { name, components, values, .. } = field;
        let is_primary =
            name == NodalField::REACTION || unknowns.iter().any(|(field, _)| field.name == *name);
        let tensors = || values.as_chunks::<6>().0.iter();
        arrays.push(if *components == 6 {
            let in_vtk_order =
                |&[xx, yy, zz, xy, xz, yz]: &[f64; 6]| [xx, yy, zz, xy, yz, xz].map(|x| x as f32);
            Array::new(name, 6, tensors().flat_map(in_vtk_order))
                .with_components(&["XX", "YY", "ZZ", "XY", "YZ", "XZ"])
        } else if is_primary {
            Array::new(name, *components, values.iter().copied())
        } else {
            Array::new(name, *components, values.iter().map(|&value| value as f32))
        });
        if name == NodalField::STRESS {
            let mises = |&stress: &[f64; 6]| tensor::mises(&tensor::from_components(stress)) as f32;
            arrays.push(Array::new("mises", 1, tensors().map(mises)));
        }
    }
    Ok(arrays)
}

/// VTK's number for a shape. Its parametric coordinates put the nodes in Billet's order.
fn cell_type(shape: Shape) -> Result<u8> {
    Ok(match shape {
        Shape::Line2 => 3,
        Shape::Line3 => 21,
        Shape::Tri3 => 5,
        Shape::Tri6 => 22,
        Shape::Quad4 => 9,
        Shape::Quad8 => 23,
        Shape::Quad9 => 28,
        Shape::Tet4 => 10,
        Shape::Tet10 => 24,
        Shape::Wedge6 => 13,
        Shape::Wedge15 => 26,
        Shape::Hex8 => 12,
        Shape::Hex20 => 25,
        Shape::Hex27 => 29,
        _ => return Err(Error::analysis(format!("`Vtu` cannot write {shape} cells"))),
    })
}
