//! Messages to the user.

use crate::host::{Host, Level};

/// Tells the user of a choice that was made for them.
pub fn info(message: impl AsRef<str>) {
    (Host::current().log)(Level::Info, message.as_ref());
}

/// Tells the user of something that they may want to mend.
pub fn warn(message: impl AsRef<str>) {
    (Host::current().log)(Level::Warning, message.as_ref());
}

/// Reports a detail that `--verbose` shows.
pub fn detail(message: impl AsRef<str>) {
    (Host::current().log)(Level::Detail, message.as_ref());
}
