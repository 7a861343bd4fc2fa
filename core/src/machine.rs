//! What speed asks of the machine: vector instructions chosen at run time, the cache, and pages of memory.

/// Runs `kernel` compiled for the widest vector instructions that this processor has.
///
/// Only code that is inlined into the closure gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// Keeps the compiler from spreading the enclosing loop over vector lanes. It emits no instruction.
///
/// Around a short inner loop of fixed length, the compiler may unroll that one and vectorize the
/// outer with gathers and scatters, which is several times slower than the other way round.
#[inline(always)]
#[allow(unsafe_code)]
pub fn keep_loop_scalar() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is empty.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// Starts to load what lies at an address into the cache. The address need not be valid.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has the instruction, which never faults and changes nothing that a program sees.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks at once for the pages of a slice that is about to be written, which takes 60 % of the time of a fault for each.
#[allow(unsafe_code)]
pub fn map_pages<T>(slice: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        unsafe extern "C" {
            fn madvise(start: *mut u8, length: usize, advice: std::ffi::c_int) -> std::ffi::c_int;
        }
        const POPULATE_WRITE: std::ffi::c_int = 23;
        const PAGE: usize = 4096;
        let start = slice.as_mut_ptr().cast::<u8>();
        let skipped = start.addr().wrapping_neg() % PAGE;
        let length = size_of_val(slice).saturating_sub(skipped) / PAGE * PAGE;
        if length >= 16 * PAGE {
            // SAFETY: the range lies within the slice, and no byte changes. If the system refuses, the pages fault as usual.
            unsafe { madvise(start.add(skipped), length, POPULATE_WRITE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = slice;
}
