//! The pictures of a run: its surface and its tools at some times, coarsely enough to stay small.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use billet_sdk::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::skin::Skin;
use super::tool;

/// Beyond these, every other frame is dropped.
const MOST_FRAMES: usize = 48;
const MOST_BYTES: usize = 5_000_000;
const MOST_MODES: usize = 10;

pub struct Film {
    pub reel: Reel,
    is_on: bool,
    /// The body's surface, what tells its mesh from others, and the number on the reel of each rank's.
    skin: Option<(Skin, [usize; 2], Vec<usize>)>,
    /// For each tool, where the body lay in its axes when it was drawn, and its number on the reel.
    tools: BTreeMap<usize, (Vector3, usize)>,
}

/// What the page is given. Arrays are little-endian and in base 64.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reel {
    surfaces: BTreeMap<usize, Surface>,
    frames: Vec<Frame>,
    /// How often frames were dropped.
    halvings: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Surface {
    /// Three singles each.
    points: String,
    /// Indices of two bytes.
    triangles: String,
    edges: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct Frame {
    increment: usize,
    label: String,
    time: f64,
    pieces: Vec<Piece>,
    /// A surface with its origin and the columns of its rotation.
    tools: Vec<(usize, [f64; 3], [[f64; 3]; 3])>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Piece {
    surface: usize,
    /// Along x, y and z, in two bytes each.
    motion: [Levels; 3],
    /// In one byte each.
    fields: Vec<(String, Levels)>,
}

/// The lowest and the highest value, and where each lies between them.
#[derive(Clone, Serialize, Deserialize)]
struct Levels(f64, f64, String);

impl Levels {
    fn new<const BYTES: usize>(values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.map(|value| if value.is_finite() { value } else { 0.0 }).collect();
        let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
        let level =
            |value: &f64| ((value - low) / (high - low) * f64::from((1 << (8 * BYTES)) - 1)).round() as u16;
        Self(
            low,
            high,
            encode(values.iter().flat_map(|value| level(value).to_le_bytes().into_iter().take(BYTES))),
        )
    }
}

fn of_all<T: Serialize + DeserializeOwned>(own: T, team: &Team) -> Vec<T> {
    if team.count() == 1 {
        return vec![own];
    }
    let texts = team.texts(serde_json::to_string(&own).unwrap_or_default());
    texts.iter().flat_map(|text| serde_json::from_str(text)).collect()
}

fn encode(bytes: impl Iterator<Item = u8>) -> String {
    BASE64_STANDARD.encode(bytes.collect::<Vec<_>>())
}

impl Surface {
    pub fn new(points: impl Iterator<Item = [f64; 3]>, triangles: &[[u16; 3]], edges: &[[u16; 2]]) -> Self {
        let indices = |all: &[u16]| encode(all.iter().flat_map(|index| index.to_le_bytes()));
        let points = encode(points.flatten().flat_map(|x| (x as f32).to_le_bytes()));
        Self { points, triangles: indices(triangles.as_flattened()), edges: indices(edges.as_flattened()) }
    }
}

impl Reel {
    /// As it was after so many increments.
    pub fn until(&self, increments: usize) -> Self {
        let mut reel = self.clone();
        reel.frames.retain(|frame| frame.increment <= increments);
        reel
    }

    fn add_surface(&mut self, surface: Surface) -> usize {
        let number = self.surfaces.last_key_value().map_or(0, |(last, _)| last + 1);
        self.surfaces.insert(number, surface);
        number
    }

    fn add(&mut self, frame: Frame) {
        self.frames.push(frame);
        while self.frames.len() > MOST_FRAMES || (self.frames.len() > 2 && self.bytes() > MOST_BYTES) {
            self.frames = self.frames.drain(..).rev().step_by(2).rev().collect();
            self.halvings += 1;
            let shown = |frame: &Frame, number: usize| {
                frame.pieces.iter().any(|piece| piece.surface == number)
                    || frame.tools.iter().any(|tool| tool.0 == number)
            };
            self.surfaces.retain(|&number, _| self.frames.iter().any(|frame| shown(frame, number)));
        }
    }

    fn bytes(&self) -> usize {
        let pieces = self.frames.iter().flat_map(|frame| &frame.pieces);
        let levels = pieces.flat_map(|piece| piece.fields.iter().map(|field| &field.1).chain(&piece.motion));
        let surfaces = self.surfaces.values().map(|it| it.points.len() + it.triangles.len() + it.edges.len());
        levels.map(|levels| levels.2.len()).chain(surfaces).sum()
    }
}

impl Film {
    pub fn new(is_on: bool) -> Self {
        Self { reel: Reel::default(), is_on, skin: None, tools: BTreeMap::new() }
    }

    pub fn wants(&self, increment: usize, ends_step: bool) -> bool {
        self.is_on && (ends_step || increment.trailing_zeros() >= self.reel.halvings)
    }

    pub fn add(&mut self, snapshot: &Snapshot) -> Result<()> {
        if !self.wants(snapshot.increment(), snapshot.ends_step()) {
            return Ok(());
        }
        let (model, layout) = (snapshot.model(), snapshot.model().layout());
        let moving =
            layout.fields().first().filter(|(field, _)| field.is_vector).map_or(0, |it| it.0.components);
        let motion = |node: usize, axis: usize| match axis < moving {
            true => snapshot.unknowns()[node * layout.block_size() + axis],
            false => 0.0,
        };
        let pieces = self.pieces(model, &motion, &snapshot.fields()?.collect::<Vec<_>>());
        let tools = self.tools(snapshot);
        let label = format!("step {}, increment {}", snapshot.step() + 1, snapshot.increment());
        self.reel.add(Frame { increment: snapshot.increment(), label, time: snapshot.time(), pieces, tools });
        Ok(())
    }

    pub fn add_modes(&mut self, modes: &Modes, increment: usize) {
        for mode in 0..if self.is_on { modes.eigenvalues().len().min(MOST_MODES) } else { 0 } {
            let mut shape = modes.shape(mode);
            let largest = shape.values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
            shape.values.iter_mut().for_each(|value| *value /= largest);
            let size = 0.1 * modes.model().mesh().extent();
            let pieces = self.pieces(modes.model(), &|node, axis| size * shape.at(node)[axis], &[&shape]);
            let label =
                format!("step {}, mode {} at {}", modes.step() + 1, mode + 1, modes.frequency(mode) as f32);
            self.reel.add(Frame { increment, label, time: modes.time(), pieces, tools: Vec::new() });
        }
    }

    /// One from each rank, so that all keep the same reel.
    fn pieces(
        &mut self,
        model: &Model,
        motion: &dyn Fn(usize, usize) -> f64,
        fields: &[&NodalField],
    ) -> Vec<Piece> {
        let (mesh, mark) = (model.mesh(), [model.remeshings(), model.counts()[1]]);
        let known = self.skin.take().filter(|(_, known, _)| *known == mark);
        let (skin, _, surfaces) = self.skin.insert(known.unwrap_or_else(|| {
            let skin = Skin::new(mesh, model.team());
            let points = skin.nodes.iter().map(|&node| mesh.positions()[node]);
            let all = of_all(Surface::new(points, &skin.triangles, &skin.edges), model.team());
            (skin, mark, all.into_iter().map(|surface| self.reel.add_surface(surface)).collect())
        }));
        let mut shown = Vec::new();
        for field in fields {
            let mut show = |what: &str, read: &dyn Fn(&[f64]) -> f64| {
                let levels = Levels::new::<1>(skin.nodes.iter().map(|&node| read(field.at(node))));
                shown.push((format!("{}{what}", field.name), levels));
            };
            let tensor = |at: &[f64]| tensor::from_components(std::array::from_fn(|i| at[i]));
            let components: &[&str] = match field.components {
                1 => &[""],
                3 => {
                    show("", &|at| Vector3::from_column_slice(at).norm());
                    if field.name == Field::DISPLACEMENT { &[" x", " y", " z"] } else { &[] }
                }
                6 if field.name == NodalField::STRESS => {
                    show(" mises", &|at| tensor::mises(&tensor(at)));
                    &[" xx", " yy", " zz", " xy", " xz", " yz"]
                }
                _ => &[],
            };
            components.iter().enumerate().for_each(|(index, name)| show(name, &|at| at[index]));
        }
        let motion =
            [0, 1, 2].map(|axis| Levels::new::<2>(skin.nodes.iter().map(|&node| motion(node, axis))));
        of_all(Piece { surface: surfaces[model.team().rank()], motion, fields: shown }, model.team())
    }

    /// Each tool as far as it lies near the body. It is drawn anew when the body has moved against it.
    fn tools(&mut self, snapshot: &Snapshot) -> Vec<(usize, [f64; 3], [[f64; 3]; 3])> {
        let (mesh, mut placed) = (snapshot.mesh(), Vec::new());
        for (index, (shape, report)) in snapshot.model().tool_shapes().zip(snapshot.tools()).enumerate() {
            let [low, high] = mesh.bounds().map(Vector3::from);
            let margin =
                Vector3::new(1.0, 1.0, if mesh.dimension() == 3 { 1.0 } else { 0.1 }) * (0.2 * mesh.extent());
            let corner = |bits: usize| {
                let at = Vector3::from_fn(|i, _| {
                    if bits >> i & 1 == 0 { low[i] - margin[i] } else { high[i] + margin[i] }
                });
                report.rotation.tr_mul(&(at - report.origin))
            };
            let region = [Vector3::inf, Vector3::sup]
                .map(|pick| (1..8).fold(corner(0), |it, bits| pick(&it, &corner(bits))));
            let known =
                self.tools.get(&index).filter(|(then, _)| (then - region[0]).norm() < 0.1 * mesh.extent());
            let entry = known
                .copied()
                .unwrap_or_else(|| (region[0], self.reel.add_surface(tool::surface(shape, region))));
            self.tools.insert(index, entry);
            placed.push((entry.1, report.origin.into(), report.rotation.into()));
        }
        placed
    }
}
