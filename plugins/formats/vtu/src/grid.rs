//! One `.vtu` file: an unstructured grid with its fields.

use std::io::{self, Write};
use std::path::Path;
use std::slice::from_ref;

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
        Self::of_mesh(model.mesh(), Some(model))
    }

    /// The cells of a mesh that this rank owns, with the parts that they have in `model`.
    pub fn of_mesh(mesh: &Mesh, model: Option<&Model>) -> Result<Self> {
        let cells =
            (0..mesh.cell_count()).filter(|&cell| model.is_none_or(|model| model.team().owns_cell(cell)));
        let types: Vec<u8> =
            cells.clone().map(|cell| cell_type(mesh.shapes()[cell])).collect::<Result<_>>()?;
        let ends = cells.clone().scan(0, |end, cell| {
            *end += mesh.cells()[cell].len() as i64;
            Some(*end)
        });
        Ok(Self {
            node_count: mesh.node_count(),
            cell_count: types.len(),
            points: Array::new("Points", 3, mesh.positions().as_flattened().iter().copied()),
            node_ids: Array::new("node_id", 1, mesh.node_ids().iter().copied()),
            cells: [
                Array::new(
                    "connectivity",
                    1,
                    cells.clone().flat_map(|cell| &mesh.cells()[cell]).map(|&node| node as i32),
                ),
                Array::new("offsets", 1, ends),
                Array::new("types", 1, types.into_iter()),
            ],
            cell_data: [
                Array::new("cell_id", 1, cells.clone().map(|cell| mesh.cell_ids()[cell])),
                Array::new("part", 1, cells.map(|cell| model.map_or(0, |model| model.part_of(cell)) as i32)),
            ],
        })
    }

    /// Writes the grid with these fields on its nodes, and named numbers as its field data.
    pub fn write(&self, path: &Path, fields: &[Array], numbers: &[(&str, f64)]) -> Result<()> {
        files::replace_with(path, |file| self.encode(file, fields, numbers))
    }

    /// Writes the file that joins such grids, each with these fields, from files of these names.
    pub fn write_joint(
        &self,
        path: &Path,
        fields: &[Array],
        pieces: impl Iterator<Item = String>,
    ) -> Result<()> {
        let announced = |arrays: &[&[Array]]| {
            arrays.iter().copied().flatten().map(Array::announcement).collect::<String>()
        };
        let [on_points, on_cells, points] = [
            announced(&[fields, from_ref(&self.node_ids)]),
            announced(&[&self.cell_data]),
            self.points.announcement(),
        ];
        let pieces: String =
            pieces.map(|name| format!("<Piece Source=\"{}\"/>\n", xml_text(&name))).collect();
        let xml = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">\n<PUnstructuredGrid GhostLevel=\"0\">\n\
             <PPointData Vectors=\"displacement\">\n{on_points}</PPointData>\n<PCellData>\n{on_cells}</PCellData>\n\
             <PPoints>\n{points}</PPoints>\n{pieces}</PUnstructuredGrid>\n</VTKFile>\n"
        );
        files::replace(path, xml.as_bytes())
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
