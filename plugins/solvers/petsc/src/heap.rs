//! Keeps the C library's allocator from holding on to freed memory, and makes fresh memory cheaper.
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

/// Asks for huge pages under an array that has not been written yet.
pub fn prefer_huge_pages(start: *mut u8, length: usize) {
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            fn madvise(start: *mut u8, length: usize, advice: std::ffi::c_int) -> std::ffi::c_int;
        }
        const HUGE_PAGES: std::ffi::c_int = 14;
        const HUGE_PAGE: usize = 2 << 20;
        let skipped = start.addr().wrapping_neg() % HUGE_PAGE;
        let length = length.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: this advice changes no byte, whatever the range. If the system refuses, the pages stay small.
            unsafe { madvise(start.wrapping_add(skipped), length, HUGE_PAGES) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (start, length);
}
