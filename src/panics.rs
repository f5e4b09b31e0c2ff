//! Turns a panic inside a file-format library into an error: damaged files can provoke them.

use crate::Result;
use crate::error::{bail, excerpt};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

pub fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = GUARDED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(outer);
    outcome.unwrap_or_else(|panic| {
        let said = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or_else(|| panic.downcast_ref::<&str>().copied());
        bail!(
            "the file is damaged, or holds something that cannot be read ({}); export it again",
            excerpt(said.unwrap_or("no detail"))
        )
    })
}

/// Stops guarded panics from also being printed. For the program; a library leaves the hook alone.
pub fn silence() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !GUARDED.get() {
            usual(panic);
        }
    }));
}
