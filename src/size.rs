//! Numbers of bytes, as messages show them.

use std::fmt;

/// Shown in powers of 1024: `512 B`, `16 MiB`, `1.3 GiB`.
#[derive(Clone, Copy)]
pub(crate) struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.max(1).ilog2() / 10;
        let unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize];
        let scale = 1 << (10 * power);
        let decimals = usize::from(!self.0.is_multiple_of(scale));
        write!(f, "{:.decimals$} {unit}", self.0 as f64 / scale as f64)
    }
}
