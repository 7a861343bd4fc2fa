//! One linear solve with contact.

use nalgebra::{DMatrix, DVector, Dyn, LU};

use super::condensed::{Cause, Condensed, Effect};
use super::loose::Loose;
use super::site::{self, Site};
use super::{Contacts, Step, node_stiffness};
use crate::contact::Status;
use crate::element::Kinematics;
use crate::engine::solver::Solver;
use crate::engine::state::State;
use crate::error::{Error, Result};
use crate::linear::{Accuracy, BlockMatrix, Solved, vector};
use crate::log;
use crate::model::Stage;
use crate::team::Team;
use crate::tensor::{Matrix3, Vector3};

/// The body's linear system.
pub struct Problem<'a, 'b> {
    pub stage: &'a Stage,
    pub matrix: &'a mut BlockMatrix,
    /// The norm of the whole residual, and that of the forces at work.
    pub norms: (f64, f64),
    pub solver: &'a mut Solver<'b>,
}

/// The contact laws of a solve, and how its driven tools border it.
pub struct Linearization {
    team: Team,
    sites: Vec<Site>,
    springs: Vec<(usize, Matrix3)>,
    /// For each law, its tool and which of the state's grips it has become.
    grips: Vec<(usize, usize)>,
    /// Each driven tool with its direction, and the effect of moving it by a unit.
    units: Vec<(usize, Vector3, Effect)>,
    /// The thrust on each for each such motion.
    stiffness: Option<LU<f64, Dyn, Dyn>>,
}

impl Linearization {
    /// The force of an effect on a driven tool.
    fn thrust(&self, drive: usize, effect: &Effect) -> f64 {
        let (tool, direction, _) = &self.units[drive];
        let nodes = self.sites.iter().flat_map(|site| site.laws.iter().map(|_| site.member.node));
        let laws = self.grips.iter().zip(nodes).zip(&effect.forces);
        let own = laws.filter(|(((other, _), node), _)| other == tool && self.team.owns(*node));
        self.team.sum([own.map(|(_, [force, turning])| (force + turning).dot(direction)).sum()])[0]
    }

    /// Moves the driven tools until the thrust of `effect` on each is as wanted, and returns how far.
    fn drive(&self, effect: &mut Effect, wanted: impl Fn(usize) -> f64) -> Result<DVector<f64>> {
        let mut advances = DVector::from_fn(self.units.len(), |i, _| wanted(i) - self.thrust(i, effect));
        if self.stiffness.as_ref().is_some_and(|stiffness| !stiffness.solve_mut(&mut advances)) {
            return Err(Error::increment("the body does not resist a driven tool"));
        }
        self.units.iter().zip(&advances).for_each(|((.., unit), &advance)| effect.add_scaled(advance, unit));
        Ok(advances)
    }
}

/// A step is solved for again while the contact forces miss their laws by more than this share.
const TRUSTED: f64 = 0.3;
const MOST_SOLVES: usize = 30;
const ROUGH_SOLVES: usize = 4;
/// A step that moves a node by so many times the size of the model has diverged.
const RUNAWAY: f64 = 1e6;

impl Contacts<'_> {
    /// Writes the motion of the body into `direction`, and the forces that it foretells into `trial`
    /// and, in place of the old ones, into `rhs`. `unknowns` have the supports in place.
    ///
    /// A badly wrong active set bends a thin part out of all shape, and the material does not find
    /// its way back from there. The linear model shows that at no risk, so such a step is corrected
    /// on the same tangent before the body sees it.
    pub fn solve(
        &mut self,
        mut problem: Problem,
        mut accuracy: Accuracy,
        (old, trial, mut unknowns): (&State, &mut State, Vec<f64>),
        (rhs, direction): (&mut [f64], &mut [f64]),
    ) -> Result<Solved> {
        self.scene.spread(&self.touches, -1.0, rhs);
        let (start, mut remaining, mut iterations) = (trial.contact.travel.clone(), rhs.to_vec(), 0);
        for count in 1..=MOST_SOLVES {
            // The error of a rough solve may be what keeps the active set from settling.
            if count > ROUGH_SOLVES {
                accuracy.tolerance = accuracy.tolerance.min(1e-4);
            }
            let (motion, solved) =
                self.solve_once(&mut problem, accuracy, (old, trial), (&remaining, direction))?;
            iterations += solved.iterations;
            vector::add_scaled(direction, 1.0, &motion);
            vector::add_scaled(&mut unknowns, 1.0, &motion);
            self.check_divergence(direction)?;
            self.search(old, trial, &unknowns);
            let misfit = self.misfit(trial.time);
            let own = self.touches.iter().filter(|touch| self.scene.owns(touch));
            let [forces] =
                self.scene.model.team.sum([own.map(|touch| touch.grip.force().norm_squared()).sum()]);
            let is_trusted = misfit.settled || misfit.norm <= TRUSTED * forces.sqrt() + misfit.floor;
            if std::mem::take(&mut self.is_imposed) || is_trusted || count == MOST_SOLVES {
                self.scene.spread(&self.touches, 1.0, rhs);
                self.step =
                    Some(Step { travels: [start, trial.contact.travel.clone()], misfit: Some(misfit) });
                return Ok(Solved::new(iterations, solved.residual));
            }
            problem.matrix.residual(rhs, direction, &mut remaining);
        }
        unreachable!("the last solve returns")
    }

    /// Fails on a step that has carried the contact faces out of all reach.
    fn check_divergence(&self, direction: &[f64]) -> Result<()> {
        let model = self.scene.model;
        let reach = RUNAWAY * model.mesh().extent();
        let mut nodes = model.interfaces.iter().flat_map(|it| &it.surface.members).map(|member| member.node);
        let lost = nodes.find(|&node| {
            let length = model.vector_at(direction, node).norm();
            model.team.owns(node) && (length > reach || length.is_nan())
        });
        match model.team.first(lost.map(|node| model.mesh().node_ids()[node].to_string())) {
            Some(id) => Err(Error::increment(format!("the contact iteration diverges at node {id}"))
                .help("use smaller increments, or a `Penalty`")),
            None => Ok(()),
        }
    }

    /// The further motion under further `forces`, by the laws and the matrix of the last solve. The tools
    /// and the forces in `trial` follow it.
    pub fn answer(
        &mut self,
        Problem { matrix, solver, .. }: Problem,
        accuracy: Accuracy,
        (old, trial): (&State, &mut State),
        forces: &[f64],
    ) -> Result<(Vec<f64>, Solved)> {
        let (Some(last), Some(step)) = (&self.linearization, &mut self.step) else {
            return Err(Error::analysis("contact has not been solved for"));
        };
        let (fixed, mut solved) = (solver.fixed.clone(), Solved::new(0, 0.0));
        let system = Condensed::new(self.scene.model, (matrix, &fixed), &last.sites, &last.springs)?;
        let cause = Cause { forces: Some(forces), is_whole: false, shift: &|_| Vector3::zeros() };
        let mut effect = system.effect(cause, |rhs, motion| {
            solver
                .solve((system.matrix, &system.freedoms, old), rhs, motion, accuracy)
                .map(|own| solved = own)
        })?;
        for (&(tool, ..), advance) in last.units.iter().zip(&last.drive(&mut effect, |_| 0.0)?) {
            trial.contact.travel[tool] += advance;
            step.travels[1][tool] += advance;
        }
        for (&(_, grip), [force, _]) in last.grips.iter().zip(&effect.forces) {
            let grip = &mut trial.contact.grips[grip];
            grip.push += grip.normal.dot(force);
            grip.drag += force - grip.normal * grip.normal.dot(force);
        }
        Ok((effect.motion, solved))
    }

    /// The motion under the forces `rhs` and the contact laws. The tools and the grips follow it.
    fn solve_once(
        &mut self,
        problem: &mut Problem,
        accuracy: Accuracy,
        (old, trial): (&State, &mut State),
        (rhs, so_far): (&[f64], &[f64]),
    ) -> Result<(Vec<f64>, Solved)> {
        let &mut Problem { stage, ref mut matrix, norms: (norm, reference), ref mut solver } = problem;
        let (model, iteration, drives) = (self.scene.model, self.sets.count(), self.drives(trial.time));
        let (scene, touches, size) = (&self.scene, &self.touches[..], model.layout().block_size());
        let wanted = match self.is_imposed {
            true => touches.iter().map(|touch| touch.grip.status).collect(),
            false => scene.statuses(touches, Some(iteration)),
        };
        let mut statuses = self.sets.choose(scene, touches, wanted);
        let moved = f64::from(stage.kinematics != Kinematics::Small);
        let position = |node: usize| model.position(node) + model.vector_at(&trial.unknowns, node) * moved;
        let motions =
            stage.loose.iter().flat_map(|linkage| linkage.free_motions(model, stage, &position)).collect();
        let idle = Loose { scene, touches, motions, drives: &drives }.catch(
            &mut statuses,
            rhs,
            reference,
            iteration,
        )?;
        let spring = |&pin: &usize| {
            let stiffness = node_stiffness(matrix, pin / size, model.mesh().dimension());
            (pin / size, Matrix3::from_diagonal(&Vector3::ith(pin % size, stiffness)))
        };
        let springs: Vec<_> =
            idle.pins.iter().flatten().filter(|&&pin| pin < rhs.len()).map(spring).collect();
        let sites = site::sites(scene, touches, &statuses, Some(iteration));
        let fixed = solver.fixed.clone();
        let system = Condensed::new(model, (matrix, &fixed), &sites, &springs)?;
        solver.expect_new_values();

        // The tolerance refers to the residual, which a stiff penalty's right-hand side far exceeds.
        let mut solved = Solved::new(0, 0.0);
        let mut effect = system.effect(
            Cause { forces: Some(rhs), is_whole: true, shift: &|_| Vector3::zeros() },
            |rhs, motion| {
                let excess = model.team.norm(rhs) / norm.max(f64::MIN_POSITIVE);
                let tolerance = (accuracy.tolerance / excess.max(1.0)).max(1e-14);
                solved = solver.solve(
                    (system.matrix, &system.freedoms, old),
                    rhs,
                    motion,
                    Accuracy { tolerance, ..accuracy },
                )?;
                solved.residual *= excess;
                Ok(())
            },
        )?;

        // A driven tool borders the system with one unknown, which costs one more solve.
        let tool_of = |touch: usize| scene.interface(&touches[touch]).tool;
        let mut units = Vec::new();
        for &(tool, along, _) in &drives {
            let shift = |touch: usize| along * f64::from(tool_of(touch) == tool);
            let unit =
                system.effect(Cause { forces: None, is_whole: false, shift: &shift }, |rhs, motion| {
                    let accuracy = Accuracy::relative(accuracy.tolerance.min(1e-6));
                    solved.iterations += solver
                        .solve((system.matrix, &system.freedoms, old), rhs, motion, accuracy)?
                        .iterations;
                    Ok(())
                })?;
            units.push((tool, along, unit));
        }
        let first = model.team.find(0).filter(|&node| model.team.owns(node));
        let pin_stiffness = model
            .team
            .max(first.map_or(0.0, |node| node_stiffness(system.matrix, node, model.mesh().dimension())));
        drop(system);
        let closed: Vec<usize> = sites.iter().flat_map(|site| &site.laws).map(|law| law.touch).collect();
        let mut in_order = closed.clone();
        in_order.sort_unstable();
        let grip = |&touch: &usize| (tool_of(touch), in_order.partition_point(|&other| other < touch));
        let (grips, is_pinned) = (closed.iter().map(grip).collect(), model.team.any(!springs.is_empty()));
        let mut own =
            Linearization { team: model.team.clone(), sites, springs, grips, units, stiffness: None };
        let mut stiffness =
            DMatrix::from_fn(drives.len(), drives.len(), |i, j| own.thrust(i, &own.units[j].2));
        for pin in idle.pins.iter().flatten().filter_map(|pin| pin.checked_sub(rhs.len())) {
            stiffness[(pin, pin)] += pin_stiffness;
        }
        own.stiffness = (!drives.is_empty()).then(|| stiffness.lu());
        let advances = own.drive(&mut effect, |drive| drives[drive].2)?;
        let laws = || own.sites.iter().flat_map(|site| &site.laws);

        let mut motion = [&effect.motion, advances.as_slice()].concat();
        // What a discarded active set did to an idle motion is taken back with it.
        vector::add_scaled(&mut motion[..rhs.len()], 1.0, so_far);
        idle.remove_from(&mut motion, model.team());
        vector::add_scaled(&mut motion[..rhs.len()], -1.0, so_far);
        for (&(tool, ..), advance) in drives.iter().zip(motion.split_off(rhs.len())) {
            trial.contact.travel[tool] += advance;
        }
        self.scene.count_changes(&self.touches, &statuses);
        self.touches.iter_mut().for_each(|touch| touch.grip.release());
        for (law, [force, _]) in laws().zip(&effect.forces) {
            let touch = &mut self.touches[law.touch];
            (touch.grip.status, touch.grip.push) = (law.status, touch.grip.normal.dot(force));
            touch.grip.drag = touch.along(force);
        }
        self.scene.has_solved = true;
        let count = |status: Status| laws().filter(|law| law.status == status).count();
        log::detail(format!(
            "contact: {} nodes stick and {} slip",
            count(Status::Stick),
            count(Status::Slip)
        ));
        let grips = self.touches.iter().map(|touch| touch.grip);
        trial.contact.grips = grips.filter(|grip| grip.status != Status::Open).collect();
        self.linearization = Some(own);
        if is_pinned && reference > 0.0 {
            let message = "the supports and the tools leave the body free to move, but no force moves it";
            self.warn_once(message.into(), "it stays where it is");
        }
        Ok((motion, solved))
    }
}
