//! Turns a panic inside a file-format library into an error: damaged files can provoke them.

use crate::Result;
use crate::error::{bail, excerpt};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    /// Whether this thread is inside [`catch_panic`].
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and reports a panic in it as a damaged file.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let was_catching = IS_CATCHING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    outcome.unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or_else(|| panic.downcast_ref::<&str>().copied());
        bail!(
            "the file is damaged, or holds something that cannot be read ({}); export it again",
            excerpt(message.unwrap_or("no detail"))
        )
    })
}

/// Stops caught panics from also being printed. Only the program calls this, since a library must
/// leave the panic hook alone.
pub fn silence() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_CATCHING.get() {
            usual(panic);
        }
    }));
}
