//! The plugins that every `billet` has, and those that a job gets if it names none.

use billet_core::plugin::Registry;
use billet_sdk::prelude::*;

// The linker drops a crate that nothing names.
use billet_abaqus as _;
use billet_adaptive as _;
use billet_aggregation as _;
use billet_alpha as _;
use billet_analytic_tools as _;
use billet_auto as _;
use billet_bank_xu as _;
use billet_barlat_lian as _;
use billet_bicgstab as _;
use billet_cg as _;
use billet_coarse_meshes as _;
use billet_cutting_plane as _;
use billet_cycles as _;
use billet_dat as _;
use billet_direct as _;
use billet_dual_mortar as _;
use billet_elastic as _;
use billet_fixed as _;
use billet_frd as _;
use billet_friction as _;
use billet_gam as _;
use billet_gauss_seidel as _;
use billet_gcode as _;
use billet_generalized_projection as _;
use billet_geometric as _;
use billet_gmres as _;
use billet_gmsh as _;
use billet_hex as _;
use billet_hill48 as _;
use billet_incomplete as _;
use billet_isotropic_hardening as _;
use billet_jacobi as _;
use billet_kinematic_hardening as _;
use billet_lake as _;
use billet_matrix_market as _;
use billet_mesh_file as _;
use billet_mini as _;
use billet_minimal_residual as _;
use billet_moving_patch as _;
use billet_neo_hooke as _;
use billet_newton as _;
use billet_penalty as _;
#[cfg(feature = "mpi")]
use billet_petsc as _;
use billet_picard as _;
use billet_plane as _;
use billet_plastic as _;
use billet_poisson as _;
use billet_polynomial as _;
use billet_porous as _;
use billet_q2p1 as _;
use billet_radial_return as _;
use billet_ruge_stueben as _;
use billet_shapes as _;
use billet_shell_meshes as _;
use billet_solid_shell as _;
use billet_sqp as _;
use billet_static as _;
use billet_stl as _;
use billet_tet as _;
use billet_theta as _;
use billet_topological as _;
use billet_umat as _;
use billet_viscoplastic as _;
use billet_von_mises as _;
use billet_vtu as _;
use billet_wedge as _;

/// All plugins that are linked into this program.
pub(crate) fn registry() -> Result<Registry> {
    let mut registry = Registry::linked()?;
    registry.set_default::<dyn Contact>("DualMortar");
    registry.set_default::<dyn Integrator>("Static");
    registry.set_default::<dyn IncrementControl>("Adaptive");
    registry.set_default::<dyn Strategy>("Newton");
    registry.set_default::<dyn LinearSolver>(if billet_core::team::world().is_some() {
        "Petsc"
    } else {
        "Auto"
    });
    registry.set_default::<dyn Cycle>("V");
    registry.set_default::<dyn Writer>("Vtu");
    Ok(registry)
}
