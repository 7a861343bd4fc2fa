//! Vector instructions, chosen at run time.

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
