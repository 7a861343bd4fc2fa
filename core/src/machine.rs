//! What the processor and the memory system offer at run time.

/// Runs `kernel` compiled for the widest vector instructions that this processor has.
///
/// Only code that is inlined into the closure gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// A vector of zeros for a large array, on huge pages where the system grants them.
///
/// Faulting in a matrix through 4 KiB pages takes as long as assembling it.
pub fn zeros<T: Clone + Default>(length: usize) -> Vec<T> {
    let zeros = vec![T::default(); length];
    advise_huge_pages(&zeros);
    zeros
}

/// An empty vector with room for a large array; see [`zeros`].
pub fn reserve<T>(capacity: usize) -> Vec<T> {
    let mut room = Vec::with_capacity(capacity);
    advise_huge_pages(room.spare_capacity_mut());
    room
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise_huge_pages<T>(memory: &[T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let length = size_of_val(memory).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside `memory`, and the advice changes no byte of it.
        unsafe { libc::madvise(start.add(skip).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &[T]) {}
