//! PETSc's solvers, on one rank or many.
#![cfg(feature = "system")]

mod binding;
mod heap;
mod hybrid;
mod options;

use billet_coarse_meshes::Method;
use billet_sdk::prelude::*;
pub use binding::finish;
use binding::{Ksp, Matrix, Vector};
pub use heap::restore_allocator;
use options::Options;

/// Any of PETSc's solvers, given the matrix in blocks, its rigid-body modes and its fields. It runs on any number of ranks.
#[parameters(["Petsc", r#"Petsc(options: "-ksp_type gmres -pc_type lu -pc_factor_mat_solver_type mumps")"#])]
#[serde(default)]
struct Petsc {
    /// PETSc's own, as in "-pc_type hypre". Without a `-pc_type`, small models and saddle points get MUMPS, and all others GAMG.
    options: String,
    /// Coarse meshes of Tet4 cells, whose transfers become the levels of PETSc's multigrid (Vi 2017).
    #[serde(skip_serializing_if = "Option::is_none")]
    meshes: Option<CoarseMeshes>,
    /// The iterations after which a solve has failed.
    #[schemars(range(min = 1))]
    max_iterations: usize,
}

#[parameters]
#[derive(Copy)]
enum CoarseMeshes {
    /// They keep some of the fine nodes.
    NodeNested,
    /// They have nodes of their own.
    NonNested,
}

register!(Petsc: LinearSolver = Petsc::build);

impl Default for Petsc {
    fn default() -> Self {
        Self { options: String::new(), meshes: None, max_iterations: 2000 }
    }
}

impl Petsc {
    fn build(&self, _: &Builder) -> Result<Solver> {
        let options = Options::parse(&self.options).at("options")?;
        if self.meshes.is_some() && options.names_preconditioner() {
            return Err(Error::input("`meshes` are the preconditioner")
                .help("take `-pc_type` out")
                .at("options"));
        }
        Ok(Solver { settings: self.clone(), options, kept: None, said: String::new() })
    }
}

struct Solver {
    settings: Petsc,
    options: Options,
    kept: Option<Kept>,
    said: String,
}

/// What lasts as long as the pattern, the supports and the kind of the matrix.
struct Kept {
    ksp: Ksp,
    matrix: Matrix,
    vectors: [Vector; 2],
    /// The sites that are this rank's own.
    own: Vec<usize>,
    made_for: (Properties, Vec<bool>),
    /// That of its options, until they have been checked.
    prefix: Option<String>,
    /// Whether it serves only the values that it was made for.
    is_lean: bool,
}

impl Solver {
    fn set_up(&mut self, system: &System, team: &Team) -> Result<Kept> {
        binding::start()?;
        let (pattern, size) = (system.matrix.pattern(), system.matrix.block_size());
        let own: Vec<usize> = (0..pattern.len()).filter(|&site| team.owns(site)).collect();
        let count = |&row: &usize| {
            let near = pattern[row].iter().filter(|&&column| team.owns(column as usize)).count();
            [near, pattern[row].len() - near]
        };
        let mut matrix = Matrix::new(size, own.len(), &own.iter().map(count).collect::<Vec<_>>())?;
        fill(&mut matrix, system.matrix, &own, team)?;
        matrix.set_modes(&modes(system, &own, team)?)?;

        let [unknowns] = team.sum([(own.len() * size) as f64]);
        let options = self.options.completed(system.properties, unknowns, self.settings.meshes.is_some())?;
        if std::mem::replace(&mut self.said, options.summary()) != self.said {
            log::info(format!("solver: PETSc's {}", self.said));
        }
        let prefix = options.hand_over()?;
        heap::trim();
        let method = self.settings.meshes.map(|meshes| match meshes {
            CoarseMeshes::NodeNested => Method::NodeNested,
            CoarseMeshes::NonNested => Method::NonNested,
        });
        let levels = system
            .origin
            .zip(method)
            .map(|(origin, method)| hybrid::prolongators(&origin, method))
            .transpose()?;
        let mut ksp = Ksp::new(&matrix, &prefix, levels.as_deref())?;
        if let Some(origin) =
            system.origin.filter(|it| options.is("pc_type", "fieldsplit") && it.layout.fields().len() > 1)
        {
            add_fields(&mut ksp, &origin, &own)?;
        }
        let vectors = [Vector::new(own.len() * size, size)?, Vector::new(own.len() * size, size)?];
        Ok(Kept {
            ksp,
            matrix,
            vectors,
            own,
            made_for: (system.properties, fixed(system).to_vec()),
            prefix: Some(prefix),
            is_lean: options.is("pc_type", "gamg")
                && system.origin.is_some_and(|origin| origin.outlook != Outlook::NewMatrices),
        })
    }
}

fn fixed<'a>(system: &System<'a>) -> &'a [bool] {
    system.origin.map_or(&[], |origin| origin.fixed)
}

fn fill(matrix: &mut Matrix, from: &BlockMatrix, own: &[usize], team: &Team) -> Result<()> {
    let (pattern, area) = (from.pattern(), from.block_size().pow(2));
    for &row in own {
        let (columns, blocks) =
            (pattern[row].iter().map(|&column| team.number(column as usize)), pattern.range(row));
        matrix.set_row(team.number(row), columns, &from.values()[blocks.start * area..blocks.end * area])?;
    }
    matrix.assemble()
}

/// Copies the own entries of a global vector.
fn put(vector: &mut Vector, values: &[f64], own: &[usize], size: usize) -> Result<()> {
    vector.edit(|to| {
        to.chunks_mut(size).zip(own).for_each(|(to, site)| to.copy_from_slice(&values[site * size..][..size]))
    })
}

/// The near-null space, made orthonormal.
fn modes(system: &System, own: &[usize], team: &Team) -> Result<Vec<Vector>> {
    let (size, mut basis) = (system.matrix.block_size(), Vec::<Vec<f64>>::new());
    for mut mode in system.near_null_space() {
        let before = team.norm(&mode);
        for known in &basis {
            let share = team.dot(known, &mode);
            vector::add_scaled(&mut mode, -share, known);
        }
        let norm = team.norm(&mode);
        basis.extend((norm > 1e-8 * before).then(|| mode.iter().map(|entry| entry / norm).collect()));
    }
    let vector = |mode: Vec<f64>| {
        let mut vector = Vector::new(own.len() * size, size)?;
        put(&mut vector, &mode, own, size).map(|()| vector)
    };
    basis.into_iter().map(vector).collect()
}

/// A field also takes the unused entries that follow it in its blocks.
fn add_fields(ksp: &mut Ksp, origin: &Origin, own: &[usize]) -> Result<()> {
    let (fields, size, team) = (origin.layout.fields(), origin.layout.block_size(), origin.model.team());
    for (field, offset) in fields {
        let later = fields.iter().filter(|(other, start)| other.on_cells == field.on_cells && start > offset);
        let end = later.map(|(_, start)| *start).min().unwrap_or(size);
        let sites = own.iter().filter(|&&site| (site >= origin.mesh.node_count()) == field.on_cells);
        let unknowns: Vec<usize> =
            sites.flat_map(|&site| (*offset..end).map(move |i| team.number(site) * size + i)).collect();
        ksp.add_field(&field.name, &unknowns, end - offset)?;
    }
    Ok(())
}

impl LinearSolver for Solver {
    fn solve(
        &mut self,
        system: &System,
        rhs: &[f64],
        solution: &mut [f64],
        accuracy: Accuracy,
    ) -> Result<Solved> {
        const MOST_RESTARTS: usize = 4;
        let team = &system.origin.map(|origin| origin.model.team().clone()).unwrap_or_default();
        let (matrix, size, most) = (system.matrix, system.matrix.block_size(), self.settings.max_iterations);
        let fits = |kept: &Kept| {
            system.change != Change::Pattern
                && !(kept.is_lean && system.change == Change::Values)
                && !team.any((kept.made_for.0, &kept.made_for.1[..]) != (system.properties, fixed(system)))
        };
        let mut kept = match self.kept.take().filter(fits) {
            Some(mut kept) if system.change == Change::Values => {
                fill(&mut kept.matrix, matrix, &kept.own, team).map(|()| kept)?
            }
            Some(kept) => kept,
            None => self.set_up(system, team)?,
        };
        // Multigrid needs what is left of its Galerkin products only for new values. On several ranks that is more than the
        // matrix. The option takes no prefix, so it is set for each solve.
        binding::set_option("mat_product_clear", &kept.is_lean.to_string())?;
        let (scale, limit) = (team.norm(rhs), accuracy.budget.unwrap_or(most).min(most));
        let (mut residual, mut norm, mut iterations, mut reason) = (rhs.to_vec(), scale, 0, String::new());
        for restarts in 0.. {
            let floor = || matrix.rounding_floor_among(solution, team);
            if norm <= accuracy.tolerance * scale
                || (norm <= 1e-3 * scale && norm <= floor())
                || Some(iterations) == accuracy.budget
            {
                break;
            }
            if restarts == MOST_RESTARTS || iterations >= limit || !norm.is_finite() {
                let (reached, wanted) = (norm / scale, accuracy.tolerance);
                return Err(Error::increment(format!(
                    "PETSc did not converge ({reason}): after {iterations} iterations the relative residual is {reached:.1e}, not {wanted:.1e}"
                ))
                .help("raise `max_iterations`, or choose other `options`"));
            }
            let [from, to] = &mut kept.vectors;
            put(from, &residual, &kept.own, size)?;
            let (more, why) =
                kept.ksp.solve(from, to, accuracy.tolerance * scale / norm, limit - iterations)?;
            (iterations, reason) = (iterations + more, why);
            to.edit(|found| {
                let entries = kept.own.iter().flat_map(|site| (site * size..).take(size));
                entries.zip(found).for_each(|(unknown, value)| solution[unknown] += *value);
            })?;
            kept.prefix.take().map_or(Ok(()), |prefix| self.options.check_used(&prefix, team))?;
            team.refresh(solution, size);
            matrix.residual(rhs, solution, &mut residual);
            norm = team.norm(&residual);
        }
        self.kept = Some(kept);
        Ok(Solved::new(iterations, if scale > 0.0 { norm / scale } else { 0.0 }))
    }

    fn accepts_mesh(&self, mesh: Option<&Mesh>) -> Result<()> {
        if self.settings.meshes.is_some()
            && !mesh.is_some_and(|mesh| mesh.shapes().iter().all(|&shape| shape == Shape::Tet4))
        {
            return Err(Error::input("coarse meshes need a mesh of Tet4 cells behind the matrix")
                .help("leave `meshes` out"));
        }
        Ok(())
    }

    fn is_distributed(&self) -> bool {
        true
    }
}
