//! A plugin that is linked into the program. It has a test binary of its own, so that no other test
//! takes it for a built-in one.

use billet_fem::Job;
use billet_sdk::prelude::*;

/// A flow stress that does not grow.
#[parameters]
struct Plateau(f64);

register!(Plateau: Hardening);

impl Hardening for Plateau {
    fn flow_stress(&self, _: f64) -> (f64, f64) {
        (self.0, 0.0)
    }
}

#[test]
fn a_job_finds_a_plugin_of_its_own_program() -> Result<()> {
    let job = Job::from_ron(include_str!("data/plugins/block.ron"))?.set("mesh.cells", "(1, 1, 1)")?;
    let force = job.set("materials.steel.hardening", "Plateau(300)")?.run()?.last("force")?;
    assert!((force - 600.0).abs() < 1e-4, "{force}");
    Ok(())
}
