//! As much of PETSc as the solver needs, with owners for its objects.
// PETSc is a C library, and no crate binds it.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use billet_sdk::prelude::*;
use mpi::ffi::MPI_Comm;

use crate::heap;

type Handle = *mut c_void;
type Code = c_int;
/// It takes the bytes, whether to clear them, and the caller's line, function and file.
type Allocator = unsafe extern "C" fn(usize, c_int, c_int, *const c_char, *const c_char, *mut Handle) -> Code;

unsafe extern "C" {
    static PETSC_COMM_WORLD: MPI_Comm;
    static mut PetscTrMalloc: Allocator;
    fn PetscInitializeNoArguments() -> Code;
    fn PetscFinalize() -> Code;
    fn PetscReturnErrorHandler();
    fn PetscPushErrorHandler(handler: unsafe extern "C" fn(), context: Handle) -> Code;
    fn PetscErrorMessage(code: Code, kind: *mut *const c_char, detail: *mut *const c_char) -> Code;
    fn PetscObjectDestroy(object: *mut Handle) -> Code;
    fn PetscOptionsSetValue(options: Handle, name: *const c_char, value: *const c_char) -> Code;
    fn PetscOptionsUsed(options: Handle, name: *const c_char, used: *mut c_int) -> Code;
    fn VecCreate(ranks: MPI_Comm, vector: *mut Handle) -> Code;
    fn VecSetSizes(vector: Handle, own: c_int, all: c_int) -> Code;
    fn VecSetBlockSize(vector: Handle, size: c_int) -> Code;
    fn VecSetType(vector: Handle, kind: *const c_char) -> Code;
    fn VecGetArray(vector: Handle, values: *mut *mut f64) -> Code;
    fn VecRestoreArray(vector: Handle, values: *mut *mut f64) -> Code;
    fn MatCreate(ranks: MPI_Comm, matrix: *mut Handle) -> Code;
    fn MatSetSizes(matrix: Handle, rows: c_int, columns: c_int, all_rows: c_int, all_columns: c_int) -> Code;
    fn MatSetType(matrix: Handle, kind: *const c_char) -> Code;
    fn MatXAIJSetPreallocation(
        matrix: Handle,
        size: c_int,
        own: *const c_int,
        others: *const c_int,
        _: Handle,
        _: Handle,
    ) -> Code;
    fn MatSetOption(matrix: Handle, option: c_int, value: c_int) -> Code;
    fn MatSetValuesBlocked(
        matrix: Handle,
        m: c_int,
        rows: *const c_int,
        n: c_int,
        columns: *const c_int,
        values: *const f64,
        mode: c_int,
    ) -> Code;
    fn MatAssemblyBegin(matrix: Handle, kind: c_int) -> Code;
    fn MatAssemblyEnd(matrix: Handle, kind: c_int) -> Code;
    fn MatNullSpaceCreate(
        ranks: MPI_Comm,
        constant: c_int,
        count: c_int,
        vectors: *const Handle,
        space: *mut Handle,
    ) -> Code;
    fn MatSetNearNullSpace(matrix: Handle, space: Handle) -> Code;
    fn ISCreateGeneral(
        ranks: MPI_Comm,
        count: c_int,
        indices: *const c_int,
        mode: c_int,
        set: *mut Handle,
    ) -> Code;
    fn ISSetBlockSize(set: Handle, size: c_int) -> Code;
    fn KSPCreate(ranks: MPI_Comm, solver: *mut Handle) -> Code;
    fn KSPSetOptionsPrefix(solver: Handle, prefix: *const c_char) -> Code;
    fn KSPSetOperators(solver: Handle, matrix: Handle, for_preconditioner: Handle) -> Code;
    fn KSPSetFromOptions(solver: Handle) -> Code;
    fn KSPSetTolerances(solver: Handle, relative: f64, absolute: f64, divergence: f64, most: c_int) -> Code;
    fn KSPSolve(solver: Handle, rhs: Handle, solution: Handle) -> Code;
    fn KSPGetIterationNumber(solver: Handle, count: *mut c_int) -> Code;
    fn KSPGetConvergedReasonString(solver: Handle, reason: *mut *const c_char) -> Code;
    fn KSPGetPC(solver: Handle, preconditioner: *mut Handle) -> Code;
    fn PCSetType(preconditioner: Handle, kind: *const c_char) -> Code;
    fn PCFieldSplitSetIS(preconditioner: Handle, name: *const c_char, set: Handle) -> Code;
    fn PCMGSetLevels(preconditioner: Handle, count: c_int, ranks: Handle) -> Code;
    fn PCMGSetInterpolation(preconditioner: Handle, level: c_int, matrix: Handle) -> Code;
}

const DECIDE: c_int = -1;
const MAT_ROW_ORIENTED: c_int = -1;
const INSERT_VALUES: c_int = 1;

/// Calls PETSc, and turns its code into an error.
macro_rules! call {
    ($call:expr) => {
        // SAFETY: each use passes live handles, and arrays as long as the counts that go with them. PETSc keeps no pointer.
        checked(unsafe { $call })
    };
}

fn checked(code: Code) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    let (mut kind, mut detail) = (null(), null());
    // SAFETY: it points both at texts of its own, or leaves them null.
    unsafe { PetscErrorMessage(code, &mut kind, &mut detail) };
    Err(Error::analysis(format!("PETSc: {} {}", text(kind), text(detail)).trim().to_owned())
        .help("check its `options`"))
}

fn text(pointer: *const c_char) -> String {
    // SAFETY: PETSc's texts end in a zero, and outlive this call.
    let own = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) });
    own.map(|own| own.to_string_lossy().into_owned()).unwrap_or_default()
}

fn c_text(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| Error::input("an option holds a zero byte"))
}

static STARTED: OnceLock<Result<()>> = OnceLock::new();

/// Starts PETSc, and MPI if nothing has.
pub fn start() -> Result<()> {
    let start = || {
        set_option("no_signal_handler", "")?;
        call!(PetscInitializeNoArguments())?;
        allocate_in_huge_pages();
        call!(PetscPushErrorHandler(PetscReturnErrorHandler, null_mut()))
    };
    STARTED.get_or_init(start).clone()
}

/// Wraps the allocator that PETSc has chosen. GAMG's set-up writes to more fresh memory than it keeps, and ranks that share
/// a machine spend a quarter of their time on the faults of small pages.
fn allocate_in_huge_pages() {
    static INNER: OnceLock<Allocator> = OnceLock::new();

    unsafe extern "C" fn allocate(
        bytes: usize,
        clear: c_int,
        line: c_int,
        function: *const c_char,
        file: *const c_char,
        result: *mut Handle,
    ) -> Code {
        // SAFETY: the arguments are PETSc's own. On success `result` points at so many bytes.
        unsafe {
            let code = INNER.wait()(bytes, 0, line, function, file, result);
            if code == 0 && bytes > 0 {
                let start = (*result).cast::<u8>();
                heap::prefer_huge_pages(start, bytes);
                if clear != 0 {
                    start.write_bytes(0, bytes);
                }
            }
            code
        }
    }

    // SAFETY: no other call into PETSc runs before `start` returns, and what frees the memory stays the same.
    INNER.get_or_init(|| unsafe { (&raw mut PetscTrMalloc).replace(allocate) });
}

/// Ends PETSc, if it was started. All solvers must be gone.
pub fn finish() {
    STARTED.get().into_iter().flatten().for_each(|()| drop(call!(PetscFinalize())));
}

pub fn set_option(name: &str, value: &str) -> Result<()> {
    let (name, value) = (c_text(&format!("-{name}"))?, c_text(value)?);
    call!(PetscOptionsSetValue(
        null_mut(),
        name.as_ptr(),
        if value.is_empty() { null() } else { value.as_ptr() }
    ))
}

pub fn is_option_used(name: &str) -> Result<bool> {
    let (name, mut used) = (c_text(name)?, 0);
    call!(PetscOptionsUsed(null_mut(), name.as_ptr(), &mut used)).map(|()| used != 0)
}

/// A reference to any of PETSc's objects.
struct Object(Handle);

// SAFETY: PETSc's objects belong to no thread, and a solver is used by one at a time.
unsafe impl Send for Object {}

impl Object {
    fn new(create: impl FnOnce(&mut Handle) -> Result<()>) -> Result<Self> {
        let mut object = Self(null_mut());
        create(&mut object.0).map(|()| object)
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        drop(call!(PetscObjectDestroy(&mut self.0)));
    }
}

/// Refuses a count that PETSc's indices of 32 bits cannot hold. PETSc itself checks the sums over the ranks.
fn require_index(count: usize, what: &str) -> Result<()> {
    c_int::try_from(count).map(drop).map_err(|_| {
        Error::analysis(format!("{count} {what} are more than PETSc's indices of 32 bits hold"))
            .help("use more ranks")
    })
}

/// A vector, and the length of this rank's part.
pub struct Vector(Object, usize);

impl Vector {
    pub fn new(length: usize, block_size: usize) -> Result<Self> {
        require_index(length, "unknowns on one rank")?;
        let vector = Object::new(|new| call!(VecCreate(PETSC_COMM_WORLD, new)))?;
        call!(VecSetSizes(vector.0, length as c_int, DECIDE))?;
        call!(VecSetBlockSize(vector.0, block_size as c_int))?;
        call!(VecSetType(vector.0, c"standard".as_ptr())).map(|()| Self(vector, length))
    }

    /// Lends this rank's entries.
    pub fn edit(&mut self, edit: impl FnOnce(&mut [f64])) -> Result<()> {
        let mut values = null_mut();
        call!(VecGetArray(self.0.0, &mut values))?;
        // SAFETY: the array has that length, and is ours until it is restored.
        edit(if self.1 == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(values, self.1) } });
        call!(VecRestoreArray(self.0.0, &mut values))
    }
}

/// A sparse matrix, and the rows of one of its blocks.
pub struct Matrix(Object, usize);

impl Matrix {
    /// `counts` are the blocks of each own row among this rank's so many columns, and among the others.
    pub fn new(block_size: usize, columns: usize, counts: &[[usize; 2]]) -> Result<Self> {
        let entries = counts.iter().flatten().sum::<usize>() * block_size * block_size;
        require_index(entries.max(columns * block_size), "entries in one rank's rows")?;
        let matrix = Object::new(|new| call!(MatCreate(PETSC_COMM_WORLD, new)))?;
        let [rows, columns] = [counts.len(), columns].map(|blocks| (blocks * block_size) as c_int);
        let [own, others] =
            [0, 1].map(|kind| counts.iter().map(|row| row[kind] as c_int).collect::<Vec<_>>());
        call!(MatSetSizes(matrix.0, rows, columns, DECIDE, DECIDE))?;
        call!(MatSetType(matrix.0, c"aij".as_ptr()))?;
        call!(MatXAIJSetPreallocation(
            matrix.0,
            block_size as c_int,
            own.as_ptr(),
            others.as_ptr(),
            null_mut(),
            null_mut()
        ))?;
        call!(MatSetOption(matrix.0, MAT_ROW_ORIENTED, 0)).map(|()| Self(matrix, block_size))
    }

    /// Sets the blocks of a row, each given column by column.
    pub fn set_row(
        &mut self,
        row: usize,
        columns: impl Iterator<Item = usize>,
        values: &[f64],
    ) -> Result<()> {
        let columns: Vec<c_int> = columns.map(|column| column as c_int).collect();
        assert_eq!(values.len(), columns.len() * self.1 * self.1);
        let count = columns.len() as c_int;
        call!(MatSetValuesBlocked(
            self.0.0,
            1,
            &(row as c_int),
            count,
            columns.as_ptr(),
            values.as_ptr(),
            INSERT_VALUES
        ))
    }

    pub fn assemble(&mut self) -> Result<()> {
        call!(MatAssemblyBegin(self.0.0, 0))?;
        call!(MatAssemblyEnd(self.0.0, 0))
    }

    /// Takes orthonormal vectors of low energy.
    pub fn set_modes(&mut self, modes: &[Vector]) -> Result<()> {
        let handles: Vec<Handle> = modes.iter().map(|mode| mode.0.0).collect();
        let space = Object::new(|new| {
            call!(MatNullSpaceCreate(PETSC_COMM_WORLD, 0, handles.len() as c_int, handles.as_ptr(), new))
        })?;
        call!(MatSetNearNullSpace(self.0.0, space.0))
    }
}

/// A Krylov method with its preconditioner.
pub struct Ksp(Object);

impl Ksp {
    /// The solver of the options with this prefix. With `prolongators`, from the finest level down, it is multigrid on those.
    pub fn new(matrix: &Matrix, prefix: &str, prolongators: Option<&[Matrix]>) -> Result<Self> {
        let (ksp, prefix) =
            (Self(Object::new(|new| call!(KSPCreate(PETSC_COMM_WORLD, new)))?), c_text(prefix)?);
        call!(KSPSetOptionsPrefix(ksp.0.0, prefix.as_ptr()))?;
        call!(KSPSetOperators(ksp.0.0, matrix.0.0, matrix.0.0))?;
        if let Some(prolongators) = prolongators {
            let preconditioner = ksp.preconditioner()?;
            call!(PCSetType(preconditioner, c"mg".as_ptr()))?;
            call!(PCMGSetLevels(preconditioner, prolongators.len() as c_int + 1, null_mut()))?;
            for (level, prolongator) in (1..).zip(prolongators.iter().rev()) {
                call!(PCMGSetInterpolation(preconditioner, level, prolongator.0.0))?;
            }
        }
        call!(KSPSetFromOptions(ksp.0.0)).map(|()| ksp)
    }

    fn preconditioner(&self) -> Result<Handle> {
        let mut borrowed = null_mut();
        call!(KSPGetPC(self.0.0, &mut borrowed)).map(|()| borrowed)
    }

    /// Names some unknowns, for a preconditioner that splits fields.
    pub fn add_field(&mut self, name: &str, unknowns: &[usize], block_size: usize) -> Result<()> {
        let (name, indices) =
            (c_text(name)?, unknowns.iter().map(|&unknown| unknown as c_int).collect::<Vec<_>>());
        let set = Object::new(|new| {
            call!(ISCreateGeneral(PETSC_COMM_WORLD, indices.len() as c_int, indices.as_ptr(), 0, new))
        })?;
        let preconditioner = self.preconditioner()?;
        call!(ISSetBlockSize(set.0, block_size as c_int))?;
        call!(PCFieldSplitSetIS(preconditioner, name.as_ptr(), set.0))
    }

    /// Returns its iterations, and why it has stopped.
    pub fn solve(
        &mut self,
        rhs: &Vector,
        solution: &mut Vector,
        tolerance: f64,
        most: usize,
    ) -> Result<(usize, String)> {
        let (mut count, mut reason) = (0, null());
        call!(KSPSetTolerances(self.0.0, tolerance, 1e-300, 1e300, most.min(1 << 30) as c_int))?;
        call!(KSPSolve(self.0.0, rhs.0.0, solution.0.0))?;
        call!(KSPGetIterationNumber(self.0.0, &mut count))?;
        call!(KSPGetConvergedReasonString(self.0.0, &mut reason)).map(|()| (count as usize, text(reason)))
    }
}
