//! Linear constraints, solved for one unknown each: the job's equations, and supports along local axes.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::Model;
use super::constraints::{Constraint, Local};
use super::steps::Prescribed;
use super::walls::Skew;
use crate::error::{Error, Result};
use crate::tensor::Vector3;

/// The matrix is dense among the unknowns that one follows.
const MOST_MASTERS: usize = 5000;

/// A sum of unknowns, and of the values of local supports, each with its factor.
#[derive(Clone, Default, PartialEq)]
struct Sum {
    unknowns: BTreeMap<usize, f64>,
    locals: BTreeMap<usize, f64>,
}

/// An unknown that follows others, none of which follows any.
#[derive(Clone, PartialEq)]
pub(crate) struct Tie {
    pub unknown: usize,
    pub masters: Vec<(usize, f64)>,
    locals: Vec<(usize, f64)>,
    /// Whether its node belongs to no cell.
    pub is_bare: bool,
}

/// The linear constraints of one step. With them the unknowns are u = Q v + g, where Q leaves the masters as they are.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Ties {
    pub rows: Vec<Tie>,
    pub locals: Vec<Local>,
    /// Sums of prescribed values that must vanish, each with the node to blame.
    redundant: Vec<(Sum, usize)>,
}

impl Sum {
    fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in [(&mut self.unknowns, &other.unknowns), (&mut self.locals, &other.locals)] {
            other.iter().for_each(|(&key, value)| *own.entry(key).or_default() += factor * value);
        }
    }
}

impl Tie {
    /// What its masters give it.
    pub fn of(&self, values: &[f64]) -> f64 {
        self.masters.iter().map(|&(master, factor)| factor * values[master]).sum()
    }
}

impl Ties {
    pub const NONE: &Self = &Self { rows: Vec::new(), locals: Vec::new(), redundant: Vec::new() };

    /// Solves the local supports, and then the model's equations but for the released ones, for unknowns that no support or wall holds.
    pub(super) fn new(
        model: &Model,
        (locals, released): (Vec<Local>, &BTreeSet<usize>),
        (supports, skews): (&BTreeMap<usize, Prescribed>, &[Skew]),
    ) -> Result<Self> {
        let size = model.layout().block_size();
        let (solved, users, redundant) = Default::default();
        let mut elimination = Elimination { model, supports, skews, solved, users, redundant };
        for (index, Local { node, direction, .. }) in locals.iter().enumerate() {
            let terms = (0..model.mesh().dimension()).map(|axis| (node * size + axis, direction[axis]));
            elimination.add(&terms.collect::<Vec<_>>(), Some(index))?;
        }
        for Constraint { terms, equation } in
            model.constraints.iter().filter(|it| !released.contains(&it.equation))
        {
            elimination
                .add(terms, None)
                .map_err(|error| error.within(&["equations", &equation.to_string()]))?;
        }
        let tie = |(unknown, sum): (usize, Sum)| Tie {
            unknown,
            masters: sum.unknowns.into_iter().filter(|(_, factor)| factor.abs() > 1e-14).collect(),
            locals: sum.locals.into_iter().collect(),
            is_bare: model.mesh().cells_of_nodes()[unknown / size].is_empty(),
        };
        let rows = elimination.solved.into_iter().map(tie).collect();
        let ties = Self { rows, locals, redundant: elimination.redundant };
        ties.check_nodes(model, supports).map(|()| ties)
    }

    fn check_nodes(&self, model: &Model, supports: &BTreeMap<usize, Prescribed>) -> Result<()> {
        let (mesh, size) = (model.mesh(), model.layout().block_size());
        let members = model.interfaces.iter().flat_map(|interface| &interface.surface.members);
        let (sites, mut touchable) = (self.sites(size), members.map(|member| member.node));
        if let Some(node) = touchable.find(|node| sites.binary_search(node).is_ok()) {
            let id = mesh.node_ids()[node];
            return Err(Error::input(format!(
                "node {id} is tied by an equation or held along local axes, and a tool may touch it"
            ))
            .help("leave its faces out of `contact`"));
        }
        let masters = |is_bare: bool| {
            let rows = self.rows.iter().filter(move |tie| tie.is_bare == is_bare);
            rows.flat_map(|tie| tie.masters.iter().map(|master| master.0))
        };
        let stiff: HashSet<usize> = masters(false).collect();
        let is_loose = |master: &usize| {
            mesh.cells_of_nodes()[master / size].is_empty()
                && !(model.idle[*master] || supports.contains_key(master) || stiff.contains(master))
        };
        masters(true).find(is_loose).map_or(Ok(()), |master| {
            let id = mesh.node_ids()[master / size];
            Err(Error::input(format!("node {id} belongs to no element, and the equations leave it free"))
                .help("fix it, or tie it to the body"))
        })
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The nodes that follow or are followed, in rising order.
    pub fn sites(&self, block_size: usize) -> Vec<usize> {
        let unknowns =
            self.rows.iter().flat_map(|tie| tie.masters.iter().map(|it| it.0).chain([tie.unknown]));
        let mut sites: Vec<usize> = unknowns.map(|unknown| unknown / block_size).collect();
        sites.sort_unstable();
        sites.dedup();
        sites
    }

    /// g for each row, given the value of each local support.
    pub fn offsets(&self, values: &[f64]) -> Vec<f64> {
        let offset = |tie: &Tie| tie.locals.iter().map(|&(local, factor)| factor * values[local]).sum();
        self.rows.iter().map(offset).collect()
    }

    /// Refuses values of the supports, fixed and local, that contradict one another or the equations.
    /// A value that is not known yet contradicts nothing.
    pub fn check(
        &self,
        model: &Model,
        fixed: impl Fn(usize) -> Option<f64>,
        local: impl Fn(usize) -> Option<f64>,
    ) -> Result<()> {
        let known = (0..self.locals.len()).filter_map(&local);
        let largest = known.fold(1e-9 * model.mesh().extent(), |most, value| value.abs().max(most));
        for (Sum { unknowns, locals }, node) in &self.redundant {
            let terms = (unknowns.iter().map(|(&unknown, factor)| Some(factor * fixed(unknown)?)))
                .chain(locals.iter().map(|(&index, factor)| Some(factor * local(index)?)));
            let Some(terms) = terms.collect::<Option<Vec<f64>>>() else { continue };
            let scale = terms.iter().map(|term| term.abs()).sum::<f64>() + largest;
            if terms.iter().sum::<f64>().abs() > 1e-4 * scale {
                let id = model.mesh().node_ids()[*node];
                return Err(Error::input(format!(
                    "the supports and equations on node {id} contradict each other"
                ))
                .help("leave one of them out, or `Release` the support of an earlier step"));
            }
        }
        Ok(())
    }

    /// Qᵀ: hands the force on each tied unknown to its masters.
    pub fn gather(&self, forces: &mut [f64]) {
        for tie in &self.rows {
            let force = std::mem::take(&mut forces[tie.unknown]);
            tie.masters.iter().for_each(|&(master, factor)| forces[master] += factor * force);
        }
    }

    /// Q: lets each tied unknown follow its masters, and adds `offsets` if there are any.
    pub fn spread(&self, values: &mut [f64], offsets: &[f64]) {
        for (index, tie) in self.rows.iter().enumerate() {
            values[tie.unknown] = tie.of(values) + offsets.get(index).unwrap_or(&0.0);
        }
    }

    /// How far each tied unknown is from where it should be.
    pub fn gaps(&self, values: &[f64], offsets: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .zip(offsets)
            .map(|(tie, offset)| tie.of(values) + offset - values[tie.unknown])
            .collect()
    }

    /// Adds the forces of the local supports, given the forces that are out of balance without any constraint.
    pub fn add_reactions(&self, model: &Model, surplus: &[f64], reactions: &mut [f64]) {
        for tie in &self.rows {
            for &(local, factor) in &tie.locals {
                let Local { node, direction, .. } = &self.locals[local];
                model.add_at(reactions, *node, &(direction * (factor * surplus[tie.unknown])));
            }
        }
    }

    /// Takes out of the force on each node with local supports all that its supports bear.
    pub fn remove_borne(&self, model: &Model, fixed: &[bool], forces: &mut [f64]) {
        for own in self.locals.chunk_by(|a, b| a.node == b.node) {
            let (node, size) = (own[0].node, model.layout().block_size());
            let axes = (0..model.mesh().dimension()).filter(|axis| fixed[node * size + axis]);
            let mut basis: Vec<Vector3> = Vec::new();
            for held in axes.map(|axis| Vector3::ith(axis, 1.0)).chain(own.iter().map(|it| it.direction)) {
                let new = basis.iter().fold(held, |rest, known| rest - known * known.dot(&rest));
                basis.extend(new.try_normalize(Local::PARALLEL));
            }
            let force = model.vector_at(forces, node);
            model.add_at(forces, node, &basis.iter().map(|held| held * -held.dot(&force)).sum());
        }
    }
}

/// Gauss-Jordan elimination, one constraint after another.
struct Elimination<'a> {
    model: &'a Model,
    supports: &'a BTreeMap<usize, Prescribed>,
    skews: &'a [Skew],
    solved: BTreeMap<usize, Sum>,
    /// The solved unknowns that follow each master.
    users: HashMap<usize, Vec<usize>>,
    redundant: Vec<(Sum, usize)>,
}

impl Elimination<'_> {
    /// Adds the constraint that the sum of `terms` is zero, or the value of a local support.
    fn add(&mut self, terms: &[(usize, f64)], local: Option<usize>) -> Result<()> {
        let (size, mut sum) = (self.model.layout().block_size(), Sum::default());
        let scale = terms.iter().fold(0.0, |most, (_, factor)| factor.abs().max(most));
        sum.locals.extend(local.map(|index| (index, -1.0 / scale)));
        for &(unknown, factor) in terms {
            match self.solved.get(&unknown) {
                Some(known) => sum.add(factor / scale, known),
                None => *sum.unknowns.entry(unknown).or_default() += factor / scale,
            }
        }
        sum.unknowns.retain(|_, factor| factor.abs() > 1e-14);
        let (node, negligible) = (terms[0].0 / size, if local.is_some() { Local::PARALLEL } else { 1e-10 });
        let id = self.model.mesh().node_ids()[node];
        let is_fixed = |unknown: &usize| self.model.idle[*unknown] || self.supports.contains_key(unknown);
        let free: Vec<(usize, f64)> = (sum.unknowns.iter().map(|(&unknown, factor)| (unknown, factor.abs())))
            .filter(|(unknown, factor)| !is_fixed(unknown) && *factor > negligible)
            .collect();
        if free.is_empty() {
            sum.unknowns.retain(|unknown, _| is_fixed(unknown));
            self.redundant.push((sum, node));
            return Ok(());
        }
        let slides = |unknown: usize| {
            self.skews.binary_search_by_key(&(unknown / size, 0), |skew| (skew.node, skew.offset)).is_ok()
        };
        let candidates = free.iter().filter(|(unknown, _)| !slides(*unknown));
        let largest = candidates.clone().fold(0.0, |most, (_, factor)| factor.max(most));
        let threshold = if local.is_some() { 1.0 } else { 0.1 } * largest;
        let cost = |unknown: &usize| (self.users.get(unknown).map_or(0, Vec::len), *unknown != terms[0].0);
        let pivot = candidates.filter(|(_, factor)| *factor >= threshold).map(|it| it.0).min_by_key(cost);
        let pivot = pivot.ok_or_else(|| {
            Error::input(format!("a constraint on node {id} has only nodes that slide on an inclined wall"))
                .help("hold them by `Fix` with `axes`, in place of `Slide`")
        })?;
        let (factor, mut solution) = (sum.unknowns.remove(&pivot).unwrap_or(1.0), Sum::default());
        solution.add(-1.0 / factor, &sum);
        let followers = self.users.remove(&pivot).unwrap_or_default();
        self.solved.insert(pivot, Sum { unknowns: [(pivot, 1.0)].into(), ..Sum::default() });
        for follower in followers.into_iter().chain([pivot]) {
            let Some(own) = self.solved.get_mut(&follower) else { continue };
            let factor = own.unknowns.remove(&pivot).unwrap_or(0.0);
            for master in solution.unknowns.keys().filter(|master| !own.unknowns.contains_key(master)) {
                self.users.entry(*master).or_default().push(follower);
            }
            own.add(factor, &solution);
            if own.unknowns.len() > MOST_MASTERS {
                return Err(Error::input(format!("node {id} would follow over {MOST_MASTERS} unknowns"))
                    .help("constrain fewer nodes in one equation"));
            }
        }
        Ok(())
    }
}
