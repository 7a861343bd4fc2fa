//! Materials from UMAT libraries.

use billet_fem::{ErrorKind, Job, Result, Results};

use super::{BLOCK_FORCE, compile_c, data};
use crate::common::{Folder, assert_near};

/// The block, with the C routine in place of its material.
fn with_umat(folder: &Folder, largest_increment: f64) -> Result<Job> {
    let library = compile_c(folder, "j2", &data("j2.c"));
    let properties = [210e3, 0.3, 250.0, 2000.0, largest_increment];
    let umat = format!(
        r#"Umat(library: {library:?}, name: "steel", properties: {properties:?}, state_variables: 1)"#
    );
    block()?.set("materials.steel", &umat)
}

fn block() -> Result<Job> {
    Job::from_ron(&data("block.ron"))?.set("mesh.cells", "(4, 2, 2)")
}

#[test]
fn a_c_routine_agrees_with_the_built_in_material() -> Result<()> {
    for kinematics in ["Small", "Finite"] {
        let bend = |job: Job| -> Result<Results> {
            let conditions = r#"[Fix(on: "x0", x: 0, y: 0, z: 0), Fix(on: "x1", x: 0.05, y: 0.3, z: 0.1)]"#;
            job.set(
                "steps.0",
                &format!("(kinematics: {kinematics}, increment: Fixed(0.1), conditions: {conditions})"),
            )?
            .run()
        };
        let (got, want) = (bend(with_umat(&Folder::new(), 1.0)?)?, bend(block()?)?);
        assert_near(got.last("force")?, want.last("force")?, 1e-7);
        assert!(got.iterations().len() <= want.iterations().len() + 2);
    }
    Ok(())
}

#[test]
fn pnewdt_cuts_the_increment_and_state_variables_reach_the_results() -> Result<()> {
    let folder = Folder::new();
    let job = with_umat(&folder, 5e-4)?.set("steps.0.increment", "Adaptive")?;
    let results = job.prepare()?.out(folder.path("out")).solve()?;
    assert_near(results.last("force")?, BLOCK_FORCE, 1e-7);
    assert!(results.times().len() >= 20);
    let holds_sdv1 = |file: std::fs::DirEntry| {
        file.path().extension().is_some_and(|extension| extension == "vtu")
            && String::from_utf8_lossy(&std::fs::read(file.path()).unwrap()).contains("\"sdv1\"")
    };
    assert!(folder.path("out").read_dir().unwrap().flatten().any(holds_sdv1));
    Ok(())
}

#[test]
fn a_missing_routine_and_a_stress_that_is_no_number_are_reported() -> Result<()> {
    let folder = Folder::new();
    let job = with_umat(&folder, 1.0)?;
    let error = job.clone().set("materials.steel.symbol", "\"vumat\"")?.run().unwrap_err();
    assert!(
        error.kind() == ErrorKind::Input && error.message().contains("j2.so has no routine `vumat`"),
        "{error}"
    );
    let error = job.set("materials.steel.state_variables", "0")?.run().unwrap_err();
    assert!(error.to_string().contains("not finite"), "{error}");
    Ok(())
}

#[test]
fn a_routine_that_calls_a_missing_one_is_refused_before_it_runs() -> Result<()> {
    let folder = Folder::new();
    let library = compile_c(&folder, "lacking", "void sprinc_(void);\nvoid umat_(void) { sprinc_(); }\n");
    let umat = format!(r#"Umat(library: {library:?}, name: "steel", properties: [], state_variables: 1)"#);
    let error = block()?.set("materials.steel", &umat)?.run().unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("sprinc_"), "{error}");
    Ok(())
}
