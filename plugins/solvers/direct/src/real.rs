//! The two precisions of the factors.

use std::ops::{Add, Div, Mul, Sub};

/// `f64` or `f32`.
pub trait Real:
    faer::traits::RealField
    + Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Into<f64>
    + 'static
{
    const ZERO: Self;
    const ONE: Self;

    fn rounded(value: f64) -> Self;
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

/// While it lives, this thread takes subnormal numbers for zero.
///
/// Fill decays with distance until it is subnormal, which x86 processors handle slowly. It must not
/// live across a parallel loop, where the thread may take up the work of others.
pub struct FlushToZero(u32);

impl FlushToZero {
    pub fn new() -> Self {
        const RESULTS_AND_OPERANDS: u32 = 0x8040;
        Self(change_control(|control| control | RESULTS_AND_OPERANDS))
    }
}

impl Drop for FlushToZero {
    fn drop(&mut self) {
        change_control(|_| self.0);
    }
}

/// Changes the control word of the vector unit, and returns the old one.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
fn change_control(change: impl FnOnce(u32) -> u32) -> u32 {
    let mut old = 0_u32;
    // SAFETY: both pointers are to live words. Only the handling of subnormal numbers changes, on which
    // the memory safety of no kernel depends, and the guard restores it.
    unsafe {
        std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut old, options(nostack, preserves_flags));
        let new = change(old);
        std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const new, options(nostack));
    }
    old
}

#[cfg(not(target_arch = "x86_64"))]
fn change_control(_: impl FnOnce(u32) -> u32) -> u32 {
    0
}
