//! Messages to the user.

/// Tells the user of a choice that was made for them.
pub fn info(message: impl AsRef<str>) {
    tracing::info!("{}", message.as_ref());
}

/// Tells the user of something that they may want to mend.
pub fn warn(message: impl AsRef<str>) {
    tracing::warn!("{}", message.as_ref());
}

/// Reports a detail that `--verbose` shows.
pub fn detail(message: impl AsRef<str>) {
    tracing::debug!("{}", message.as_ref());
}
