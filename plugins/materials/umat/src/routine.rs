//! The call of the foreign routine.

// A routine from a library can only be trusted to have the signature that the user says it has.
#![allow(unsafe_code)]

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use billet_sdk::plugin::open_library;
use billet_sdk::prelude::*;

type Real = *mut f64;
type Integer = *mut i32;

/// Fortran passes everything by reference, and the length of CMNAME by value at the end.
#[rustfmt::skip]
type Signature = unsafe extern "C" fn(
    Real, Real, Real, Real, Real, Real,           // STRESS, STATEV, DDSDDE, SSE, SPD, SCD
    Real, Real, Real, Real,                       // RPL, DDSDDT, DRPLDE, DRPLDT
    Real, Real, Real, Real,                       // STRAN, DSTRAN, TIME, DTIME
    Real, Real, Real, Real, *mut u8,              // TEMP, DTEMP, PREDEF, DPRED, CMNAME
    Integer, Integer, Integer, Integer,           // NDI, NSHR, NTENS, NSTATV
    *const f64, Integer,                          // PROPS, NPROPS
    Real, Real, Real, Real, Real, Real,           // COORDS, DROT, PNEWDT, CELENT, DFGRD0, DFGRD1
    Integer, Integer, Integer, Integer,           // NOEL, NPT, LAYER, KSPT
    Integer, Integer, usize,                      // JSTEP, KINC
);

/// One lock serves all routines, since two materials may share a library and its static data.
static TURN: Mutex<()> = Mutex::new(());

/// The arguments that carry values. Shear strains are engineering ones.
pub struct Increment {
    pub stress: Vector6,
    pub tangent: Matrix6,
    /// SSE, SPD and SCD.
    pub energies: [f64; 3],
    pub old_strain: Vector6,
    pub strain_increment: Vector6,
    /// DFGRD0 and DFGRD1.
    pub deformations: [Matrix3; 2],
    pub time: f64,
    pub time_step: f64,
    pub name: [u8; 80],
    /// PNEWDT.
    pub step_ratio: f64,
}

pub struct Routine {
    function: Signature,
    thread_safe: bool,
}

impl Routine {
    pub fn open(path: &Path, symbol: Option<&str>, thread_safe: bool) -> Result<Self> {
        let library = open_library(path)?;
        let symbols = symbol.map_or(vec!["umat_", "umat"], |symbol| vec![symbol]);
        // SAFETY: the user names this routine as a UMAT, and the library is never closed.
        let find = |symbol: &&str| unsafe { library.get::<Signature>(symbol.as_bytes()) }.ok();
        let function = *symbols.iter().find_map(find).ok_or_else(|| {
            Error::input(format!(
                "the library {} has no routine `{}`",
                path.display(),
                symbols.join("` or `")
            ))
            .help("give `symbol` as `nm -D` lists it; C++ needs extern \"C\"")
        })?;
        Ok(Self { function, thread_safe })
    }

    pub fn call(&self, increment: &mut Increment, variables: &mut [f64], properties: &[f64]) {
        let [mut ndi, mut nshr, mut ntens] = [3, 3, 6];
        let [mut nstatv, mut nprops] = [variables.len() as i32, properties.len() as i32];
        let [mut noel, mut npt, mut layer, mut kspt, mut kinc] = [1; 5];
        let [mut rpl, mut drpldt, mut temp, mut dtemp, mut predef, mut dpred] = [0.0; 6];
        let (mut ddsddt, mut drplde, mut coords, mut celent) = ([0.0; 6], [0.0; 6], [0.0; 3], 1.0);
        let (mut time, mut drot, mut jstep) = ([increment.time; 2], Matrix3::identity(), [1, 1, 0, 0]);
        // An empty array still gets an address that can be used.
        let mut spare = [0.0];
        let statev = if variables.is_empty() { &mut spare } else { variables };
        let props = if properties.is_empty() { &[0.0] } else { properties };
        let Increment { stress, tangent, energies: [sse, spd, scd], old_strain, strain_increment, .. } =
            increment;
        let Increment { deformations: [dfgrd0, dfgrd1], time_step, name, step_ratio, .. } = increment;
        let _turn = (!self.thread_safe).then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner));
        // SAFETY: each pointer leads to as many values as a UMAT may use, and outlives the call. The
        // routine is trusted to stay within NSTATV and NPROPS, and to leave PROPS as it is.
        #[rustfmt::skip]
        unsafe {
            (self.function)(
                stress.as_mut_ptr(), statev.as_mut_ptr(), tangent.as_mut_ptr(), sse, spd, scd,
                &mut rpl, ddsddt.as_mut_ptr(), drplde.as_mut_ptr(), &mut drpldt,
                old_strain.as_mut_ptr(), strain_increment.as_mut_ptr(), time.as_mut_ptr(), time_step,
                &mut temp, &mut dtemp, &mut predef, &mut dpred, name.as_mut_ptr(),
                &mut ndi, &mut nshr, &mut ntens, &mut nstatv,
                props.as_ptr(), &mut nprops,
                coords.as_mut_ptr(), drot.as_mut_ptr(), step_ratio, &mut celent,
                dfgrd0.as_mut_ptr(), dfgrd1.as_mut_ptr(),
                &mut noel, &mut npt, &mut layer, &mut kspt,
                jstep.as_mut_ptr(), &mut kinc, name.len(),
            )
        };
    }
}
