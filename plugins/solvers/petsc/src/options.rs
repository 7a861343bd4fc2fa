//! PETSc's options: the user's, and those that are chosen without any.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use billet_sdk::prelude::*;

use crate::binding;

const DIRECT: &str = "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 100";
const AGGREGATION: &str =
    "-pc_type gamg -pc_gamg_threshold 0.01 -pc_gamg_aggressive_coarsening 2 -pc_gamg_coarse_eq_limit 1000";
/// Galerkin operators, each smoothed by incomplete factors of the ranks' own rows. In their natural order those diverge.
const HYBRID: &str = "-ksp_type fgmres -pc_mg_galerkin both -mg_levels_ksp_type gmres -mg_levels_ksp_max_it 4 \
    -mg_levels_pc_type bjacobi -mg_levels_sub_pc_type ilu -mg_levels_sub_pc_factor_shift_type nonzero \
    -mg_levels_sub_pc_factor_mat_ordering_type rcm \
    -mg_coarse_ksp_type preonly -mg_coarse_pc_type lu -mg_coarse_pc_factor_mat_solver_type mumps \
    -mg_coarse_mat_mumps_icntl_24 1 -mg_coarse_mat_mumps_icntl_14 100";

/// Up to this many unknowns a factorization is chosen.
const SMALL: f64 = 30_000.0;

/// Values by name, without the dash.
#[derive(Clone, Default)]
pub struct Options(BTreeMap<String, String>);

impl Options {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut words, mut options) = (text.split_whitespace().peekable(), BTreeMap::new());
        let name = |word: &'_ str| {
            word.strip_prefix('-').filter(|name| name.starts_with(char::is_alphabetic)).map(str::to_owned)
        };
        while let Some(word) = words.next() {
            let key = name(word)
                .ok_or_else(|| Error::input(format!("`{word}` is no option")).help("write `-name value`"))?;
            if ["ksp_rtol", "ksp_atol", "ksp_divtol", "ksp_max_it"].contains(&key.as_str()) {
                return Err(Error::input(format!("`{word}` is set for each solve"))
                    .help("use `max_iterations`, and the strategy's tolerance and forcing"));
            }
            options.insert(key, words.next_if(|next| name(next).is_none()).unwrap_or("").to_owned());
        }
        Ok(Self(options))
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.0.get(name).is_some_and(|own| own == value)
    }

    pub fn names_preconditioner(&self) -> bool {
        self.0.contains_key("pc_type")
    }

    /// These, with what they leave open chosen for a matrix of so many unknowns.
    pub fn completed(&self, properties: Properties, unknowns: f64, is_hybrid: bool) -> Result<Self> {
        let mut all = Self::parse(match self.names_preconditioner() {
            true => "",
            false if is_hybrid => HYBRID,
            false if properties.saddle_point || unknowns <= SMALL => DIRECT,
            false => AGGREGATION,
        })?;
        all.0.extend(self.0.clone());
        let suits_cg = properties == Properties::DEFINITE && !all.is("pc_type", "fieldsplit");
        let method = all.0.entry("ksp_type".into()).or_insert(if suits_cg { "cg" } else { "gmres" }.into());
        if matches!(method.as_str(), "cg" | "gmres" | "bcgs") {
            all.0.entry("ksp_norm_type".into()).or_insert("unpreconditioned".into());
        }
        Ok(all)
    }

    /// The method and the preconditioner.
    pub fn summary(&self) -> String {
        format!(
            "{} with {}",
            self.0["ksp_type"],
            self.0.get("pc_type").map_or("mg on coarse meshes", String::as_str)
        )
    }

    /// Gives them to PETSc under a prefix that no other options have, and returns that.
    pub fn hand_over(&self) -> Result<String> {
        let prefix = format!("billet{:x}_", BuildHasherDefault::<DefaultHasher>::new().hash_one(&self.0));
        self.0.iter().try_for_each(|(name, value)| binding::set_option(&format!("{prefix}{name}"), value))?;
        Ok(prefix)
    }

    /// Refuses one that no rank's solver has looked at.
    pub fn check_used(&self, prefix: &str, team: &Team) -> Result<()> {
        for name in self.0.keys() {
            if !team.any(binding::is_option_used(&format!("{prefix}{name}"))?) {
                return Err(Error::analysis(format!("PETSc has no use for the option `-{name}`"))
                    .help("correct it or take it out; global ones such as -log_view go into the variable PETSC_OPTIONS"));
            }
        }
        Ok(())
    }
}
