//! The two functions that every plugin library exports.

// The loader finds them by name.
#![allow(unsafe_code)]

use std::ffi::c_char;

use billet_core::host::Host;
use billet_core::plugin::{Entry, library};

#[unsafe(no_mangle)]
extern "C" fn billet_plugin_handshake() -> *const c_char {
    library::handshake().as_ptr()
}

#[unsafe(no_mangle)]
fn billet_plugin_entries(host: &'static Host) -> Vec<&'static Entry> {
    host.adopt();
    Entry::linked()
}
