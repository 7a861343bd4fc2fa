//! `*TRANSFORM` and `*EQUATION`.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use billet_sdk::nalgebra::Point3;
use billet_sdk::prelude::*;

use super::steps::Step;
use super::text::{self, AXES, JobText, numbers};
use crate::geometry::{Entity, Geometry, Target};
use crate::syntax::{Card, Line};

/// The local axes of nodes, along which their supports, forces, equations and printed vectors lie.
#[derive(Default)]
pub struct Frames {
    /// Each with the name of its node set.
    all: Vec<(String, Orientation)>,
    of_node: HashMap<u32, usize>,
}

impl Frames {
    pub fn read(geometry: &Geometry) -> Result<Self> {
        let mut frames = Self::default();
        for (index, scope) in geometry.scopes.iter().enumerate() {
            for card in scope.all("TRANSFORM") {
                let (name, set) = geometry.set(Entity::Node, index, &card.name("NSET")?, card.line)?;
                let [Some(line)] = card.few_lines()? else {
                    return Err(card
                        .line
                        .error("*TRANSFORM has no data", "add a line with the points a and b"));
                };
                let (mut fields, placement) = (line.fields(), scope.placement.unwrap_or_default());
                let (a, b) = (fields.vector()?, fields.vector()?);
                fields.finish()?;
                let xyz = |vector: Vector3| Xyz((placement * vector).into());
                let axes = match card.is("TYPE", "C") {
                    true => Orientation::Cylindrical {
                        axis: xyz(b - a),
                        origin: Xyz((placement * Point3::from(a)).into()),
                    },
                    false => Orientation::Axes { x: xyz(a), y: xyz(b) },
                };
                axes.axes_of_node([0.0; 3]).map_err(|error| error.located(line.place()))?;
                for &node in &set.members {
                    let earlier = frames.of_node.insert(node, frames.all.len());
                    if earlier.is_some_and(|earlier| frames.all[earlier].1 != axes) {
                        let id = geometry.mesh.node_ids()[node as usize];
                        let cause = format!("node {id} has other local axes already");
                        return Err(card.line.error(cause, "take it out of one of the two sets"));
                    }
                }
                frames.all.extend((!set.members.is_empty()).then_some((name, axes)));
            }
        }
        Ok(frames)
    }

    /// Sorts nodes by their axes. Each lot comes with the field that gives them to a condition, if any.
    pub fn split(&self, nodes: impl Iterator<Item = u32>) -> Vec<(String, Vec<u32>)> {
        let mut lots: BTreeMap<Option<usize>, Vec<u32>> = BTreeMap::new();
        nodes.for_each(|node| lots.entry(self.of_node.get(&node).copied()).or_default().push(node));
        let field = |frame: usize| format!(", axes: {}", written(&self.all[frame].1));
        lots.into_iter().map(|(frame, nodes)| (frame.map(field).unwrap_or_default(), nodes)).collect()
    }

    /// The field that gives them to the `Dat` writer, if there are any.
    pub fn for_prints(&self) -> String {
        let frames = self.all.iter().map(|(set, axes)| format!("(on: {set:?}, axes: {})", written(axes)));
        if self.all.is_empty() { String::new() } else { format!("frames: [{}], ", text::list(frames)) }
    }

    /// A node's degree of freedom in global components.
    fn direction(&self, mesh: &Mesh, node: u32, axis: usize) -> Result<Option<Vector3>> {
        let axes = |&frame: &usize| self.all[frame].1.axes_of_node(mesh.positions()[node as usize]);
        Ok(self.of_node.get(&node).map(axes).transpose()?.map(|axes| axes.column(axis).into()))
    }
}

fn written(axes: &Orientation) -> String {
    match axes {
        Orientation::Cylindrical { axis, origin } => {
            format!("Cylindrical(axis: ({}), origin: ({}))", numbers(&axis.0), numbers(&origin.0))
        }
        Orientation::Axes { x, y } => format!("Axes(x: ({}), y: ({}))", numbers(&x.0), numbers(&y.0)),
        other => format!("{other:?}"),
    }
}

/// Nodes, a degree of freedom from 0, and a factor.
struct Term<'a>(Target<'a>, usize, f64);

/// For each of the job's equations, the node and the degree of freedom of its first term, if that has one node.
pub struct Dependents(Vec<Option<(u32, usize)>>);

impl Dependents {
    /// The indices of the equations that the cards of a step remove.
    pub fn removed_by(&self, geometry: &Geometry, step: &Step) -> Result<Vec<usize>> {
        let mut removed = BTreeSet::new();
        for card in step.all("EQUATION") {
            removed.extend(if card.has("REMOVEALL") { 0..self.0.len() } else { 0..0 });
            for line in card.lines() {
                let mut fields = line.fields();
                let nodes = geometry.target(Entity::Node, geometry.assembly(), fields.word(), line)?;
                let first = fields.integer()? as usize;
                let last = if fields.is_empty() { first } else { fields.integer()? as usize };
                fields.finish()?;
                let is_meant = |&(node, axis): &(u32, usize)| {
                    nodes.members().binary_search(&node).is_ok() && (first..=last).contains(&(axis + 1))
                };
                let found: Vec<_> =
                    (0..self.0.len()).filter(|&index| self.0[index].as_ref().is_some_and(is_meant)).collect();
                if found.is_empty() {
                    return Err(line.error(
                        "no equation starts with this",
                        "name the node and the freedom of its first term",
                    ));
                }
                removed.extend(found);
            }
        }
        Ok(removed.into_iter().collect())
    }
}

/// Writes the job's equations, in global components.
pub fn write_equations(job: &mut JobText, geometry: &Geometry, frames: &Frames) -> Result<Dependents> {
    let (mut equations, mut dependents) = (Vec::new(), Vec::new());
    for (index, scope) in geometry.scopes.iter().enumerate() {
        for card in scope.all("EQUATION").filter(|card| !card.removes_equations()) {
            if scope.placement.is_some_and(|placement| placement.rotation.angle() != 0.0) {
                let cause = "an *EQUATION inside a rotated instance is not supported";
                return Err(card.line.error(cause, "move it to the assembly"));
            }
            let mut lines = card.lines();
            while let Some(line) = lines.next() {
                let terms = read_terms(geometry, index, line, &mut lines)?;
                check_sets(geometry, &terms, line)?;
                equations
                    .extend(expand(&geometry.mesh, frames, &terms)?.into_iter().map(|text| (text, line)));
                let Term(first, axis, _) = &terms[0];
                dependents.resize(
                    equations.len(),
                    if let &[node] = first.members() { Some((node, *axis)) } else { None },
                );
            }
        }
    }
    if equations.is_empty() {
        return Ok(Dependents(dependents));
    }
    job.line(1, "equations: [");
    for (index, (terms, line)) in equations.into_iter().enumerate() {
        job.line(2, format!("[{terms}],"));
        job.origin(&[&"equations", &index], line);
    }
    job.line(1, "],");
    Ok(Dependents(dependents))
}

/// The terms that `head` counts.
fn read_terms<'a, 'b>(
    geometry: &'b Geometry,
    scope: usize,
    head: Line<'a>,
    lines: &mut impl Iterator<Item = Line<'a>>,
) -> Result<Vec<Term<'b>>> {
    let (mut fields, mut terms) = (head.fields(), Vec::new());
    let count = fields.integer()? as usize;
    fields.finish()?;
    while terms.len() < count.max(1) {
        let line = lines.next().filter(|_| count > 0).ok_or_else(|| {
            let cause = format!("this equation has {} of its {count} terms", terms.len());
            head.error(cause, "give each as `node, degree of freedom, factor`; is the file cut short?")
        })?;
        let mut fields = line.fields();
        while !fields.is_empty() && terms.len() < count {
            let target = geometry.target(Entity::Node, scope, fields.word(), line)?;
            let (freedom, factor) = (fields.integer()? as usize, fields.real()?);
            if !(1..=3).contains(&freedom) {
                let cause = format!("there is no degree of freedom {freedom}");
                return Err(line.error(cause, "equations take the displacements 1, 2 and 3"));
            }
            terms.push(Term(target, freedom - 1, factor));
        }
        fields.finish()?;
    }
    Ok(terms)
}

/// Sets are paired in the order of their ids.
fn check_sets(geometry: &Geometry, terms: &[Term], line: Line) -> Result<()> {
    let count = terms.iter().map(|term| term.0.members().len()).max().unwrap_or(0).max(1);
    if let Some(other) = terms.iter().map(|term| term.0.members().len()).find(|own| ![1, count].contains(own))
    {
        let cause = format!("this equation pairs {count} nodes with {other}");
        return Err(line.error(cause, "each term takes one node, or a set as large as the others"));
    }
    let is_many = |term: &&Term| term.0.members().len() > 1;
    let is_unsorted = |term: &Term| {
        let Target::Set(name, _) = &term.0 else { return false };
        let names =
            |card: &Card, prefix: &str| card.name("NSET").is_ok_and(|own| format!("{prefix}{own}") == *name);
        let mut scopes = geometry.scopes.iter();
        scopes.any(|scope| scope.all("NSET").any(|card| card.has("UNSORTED") && names(card, &scope.prefix)))
    };
    if terms.iter().filter(is_many).count() > 1 && terms.iter().filter(is_many).any(is_unsorted) {
        return Err(line.error(
            "pairing the nodes of UNSORTED sets is not supported",
            "write an equation for each pair",
        ));
    }
    Ok(())
}

/// The job's terms: one equation, or one for each place in the sets if any node has local axes.
fn expand(mesh: &Mesh, frames: &Frames, terms: &[Term]) -> Result<Vec<String>> {
    // A plane model does not move along z.
    let written = |on: &str, axis: usize, factor: f64| {
        (axis < mesh.dimension() && factor != 0.0)
            .then(|| format!("({on}, {}, {factor:?})", AXES[axis].to_uppercase()))
    };
    let mut equations = Vec::new();
    if terms.iter().flat_map(|term| term.0.members()).all(|node| !frames.of_node.contains_key(node)) {
        let term = |Term(target, axis, factor): &Term| match target {
            Target::Set(name, _) => written(&format!("{name:?}"), *axis, *factor),
            Target::One(node) => written(&text::nodes(mesh, &[*node]), *axis, *factor),
        };
        equations.push(text::list(terms.iter().filter_map(term)));
    } else {
        let mut columns: Vec<Vec<u32>> = terms.iter().map(|term| term.0.members().to_vec()).collect();
        columns
            .iter_mut()
            .for_each(|nodes| nodes.sort_unstable_by_key(|&node| mesh.node_ids()[node as usize]));
        for place in 0..columns.iter().map(Vec::len).max().unwrap_or(0) {
            let mut global = Vec::new();
            for (nodes, &Term(_, axis, factor)) in columns.iter().zip(terms) {
                let node = nodes[place % nodes.len()];
                let along = frames.direction(mesh, node, axis)?.unwrap_or(Vector3::ith(axis, 1.0));
                let (on, is_real) = (text::nodes(mesh, &[node]), |i: &usize| along[*i].abs() > 1e-14);
                global.extend((0..3).filter(is_real).filter_map(|i| written(&on, i, factor * along[i])));
            }
            equations.push(text::list(global));
        }
    }
    equations.retain(|terms| !terms.is_empty());
    Ok(equations)
}
