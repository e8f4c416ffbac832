//! Hints to the processor's cache.

use prefetch_index::prefetch_index;

pub(crate) const CACHE_LINE: usize = 64;

/// Starts to bring `value` into the processor's cache, without waiting for it: for
/// [`Network::step_preparing`](crate::Network::step_preparing). It follows no pointers, and has
/// no effect but on speed.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    prefetch_head(value, size_of_val(value));
}

/// Prefetches the first `len` bytes of `value`.
#[inline]
pub(crate) fn prefetch_head<T: ?Sized>(value: &T, len: usize) {
    // `prefetch_index` allows any index, so any address is an index into an empty slice.
    let base: &[u8] = &[];
    let start = std::ptr::from_ref(value).addr();
    let mut line = start - start % CACHE_LINE;
    while line < start + len {
        prefetch_index(base, line.wrapping_sub(base.as_ptr().addr()));
        line += CACHE_LINE;
    }
}
