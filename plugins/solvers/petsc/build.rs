//! Finds the system's PETSc, and refuses one whose numbers are not those of the binding.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "system")]
    if let Err(cause) = link() {
        println!("cargo::error={}", cause.replace('\n', " "));
    }
}

#[cfg(feature = "system")]
fn link() -> Result<(), String> {
    let found = pkg_config::Config::new().atleast_version("3.18").probe("PETSc");
    let library =
        found.map_err(|cause| format!("install libpetsc-real-dev, or set PKG_CONFIG_PATH: {cause}"))?;
    let header = library
        .include_paths
        .iter()
        .find_map(|folder| std::fs::read_to_string(folder.join("petscconf.h")).ok());
    let has =
        |name: &str| header.as_ref().is_some_and(|text| text.contains(&format!("#define PETSC_USE_{name} ")));
    match has("64BIT_INDICES") || has("COMPLEX") || has("REAL_SINGLE") || has("REAL___FLOAT128") {
        true => Err("Billet needs a PETSc with real doubles and 32-bit indices".to_owned()),
        false => Ok(()),
    }
}
