//! Keeps the C library's allocator from holding on to freed memory.
// These are calls into the C library.
#![allow(unsafe_code)]

/// Has large arrays mapped on their own again, so that freeing them gives them back. SuperLU_DIST, which PETSc links, turns
/// that off for the whole process as it is loaded.
pub fn restore_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn mallopt(parameter: std::ffi::c_int, value: std::ffi::c_int) -> std::ffi::c_int;
        }
        const TRIM_THRESHOLD: i32 = -1;
        const MMAP_THRESHOLD: i32 = -3;
        const MMAP_MAX: i32 = -4;
        mallopt(MMAP_MAX, 1 << 16);
        mallopt(MMAP_THRESHOLD, 4 << 20);
        mallopt(TRIM_THRESHOLD, 8 << 20);
    }
}

/// Gives back the gaps in the heap, such as those that the whole mesh has left.
pub fn trim() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(kept: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
