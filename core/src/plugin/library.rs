//! Plugins in shared libraries.
//!
//! Rust has no stable ABI. Trait objects cross only after both sides have shown, through one C
//! function, that one compiler built them from one source.

use std::ffi::{CStr, CString, c_char};
use std::mem::offset_of;
use std::path::Path;
use std::sync::OnceLock;

use libloading::Library;

use super::{Builder, Entry, Instance};
use crate::element::{Cell, Contribution};
use crate::engine::Snapshot;
use crate::error::{Error, Result};
use crate::host::Host;
use crate::linear::{BlockMatrix, System};
use crate::material::{PlasticPoint, Plasticity, Point, Response};
use crate::mesh::Mesh;
use crate::model::Model;

/// What a library and a program must agree on, one `what=value` a line.
pub fn handshake() -> &'static CStr {
    static TEXT: OnceLock<CString> = OnceLock::new();
    macro_rules! sizes {
        ($($type:ty),*) => { [$(size_of::<$type>()),*] };
    }
    TEXT.get_or_init(|| {
        let sizes = sizes!(Builder, Entry, Instance, Host, Error, Cell, Contribution, Snapshot, Model, Mesh);
        let more = sizes!(BlockMatrix, System, Point, Response, Plasticity, PlasticPoint, Result<Response>);
        let offsets = [offset_of!(System, origin), offset_of!(Point, old), offset_of!(Response, tangent)];
        let text = format!(
            "compiler={}\ntarget={}\npanic strategy={}\nsdk version={}\nsdk source={}\nlayout={sizes:?}{more:?}{offsets:?}",
            env!("BILLET_COMPILER"),
            env!("BILLET_TARGET"),
            if cfg!(panic = "unwind") { "unwind" } else { "abort" },
            env!("CARGO_PKG_VERSION"),
            env!("BILLET_SOURCE_HASH"),
        );
        CString::new(text).unwrap_or_default()
    })
}

/// Opens a shared library, never to be closed. Its code runs with the user's rights.
#[allow(unsafe_code)]
pub fn open(path: &Path) -> Result<&'static Library> {
    let refuse = |cause: String| Error::input(format!("cannot load the library {}: {cause}", path.display()));
    // Given a bare name, the system would search its own folders.
    let file =
        path.canonicalize().map_err(|cause| refuse(cause.to_string()).help("build it, or mend the path"))?;
    if !file.is_file() || !is_whole(&crate::text::read_bytes(&file)?) {
        return Err(refuse("it is not a whole shared library".into())
            .help("name the file that the build left, such as libname.so"));
    }
    // SAFETY: loading runs the library's initializers, and the user named it to have its code run.
    #[cfg(not(unix))]
    let library = unsafe { Library::new(&file) };
    // SAFETY: the same. Bound lazily, a missing symbol would end the process at its first call.
    #[cfg(unix)]
    let library = unsafe {
        use libloading::os::unix;
        unix::Library::open(Some(&file), unix::RTLD_NOW | unix::RTLD_LOCAL).map(Library::from)
    };
    let library = library.map_err(|cause| {
        refuse(std::error::Error::source(&cause).map_or(cause.to_string(), ToString::to_string))
    })?;
    Ok(Box::leak(Box::new(library)))
}

/// Whether a 64-bit ELF file reaches the end of its section table, which comes last. The system's
/// loader maps a file that was cut short, and dies on the missing pages.
fn is_whole(bytes: &[u8]) -> bool {
    let number = |at: usize, size: usize| {
        bytes[at..][..size].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    let is_elf = bytes.starts_with(b"\x7fELF\x02\x01") && bytes.len() >= 64;
    !is_elf || number(0x28, 8).saturating_add(number(0x3A, 2) * number(0x3C, 2)) <= bytes.len() as u64
}

/// The plugins of a library that passes the handshake.
#[allow(unsafe_code)]
pub(super) fn entries(path: &Path) -> Result<Vec<&'static Entry>> {
    let (library, name) = (open(path)?, path.display());
    let no_plugin = |_| {
        Error::input(format!("the library {name} is no Billet plugin"))
            .help("a plugin is a cdylib that uses billet-sdk; `billet new-plugin` makes one")
    };
    // SAFETY: every version of the sdk exports this C function, which returns a static C string.
    let theirs = unsafe {
        let text =
            library.get::<extern "C" fn() -> *const c_char>(b"billet_plugin_handshake").map_err(no_plugin)?();
        if text.is_null() { c"" } else { CStr::from_ptr(text) }
    };
    let (ours, theirs) = (handshake().to_string_lossy(), theirs.to_string_lossy());
    for (what, wanted) in ours.lines().filter_map(|line| line.split_once('=')) {
        let found =
            theirs.lines().find_map(|line| line.strip_prefix(what)?.strip_prefix('=')).unwrap_or("unknown");
        if found != wanted {
            return Err(Error::input(format!("the library {name} does not fit this billet: its {what} is {found}, not {wanted}"))
                .help("rebuild the library with the compiler and the sdk that built this billet, and with panic = \"unwind\""));
        }
    }
    // SAFETY: the handshake showed that one compiler built both sides from one source.
    let entries =
        unsafe { library.get::<fn(&'static Host) -> Vec<&'static Entry>>(b"billet_plugin_entries") };
    Some(entries.map_err(no_plugin)?(Host::current())).filter(|entries| !entries.is_empty()).ok_or_else(
        || Error::input(format!("the library {name} registers no plugin")).help("add a `register!` line"),
    )
}
