//! How long work tells its caller that it is advancing, without printing.

/// Receives news of long work. The program draws bars; by default it is ignored.
pub trait Progress: Send + Sync {
    /// Announces a task of `total` steps, 0 if that is not known. The task ends when the returned
    /// value is dropped.
    fn start(&self, label: &str, total: u64) -> Box<dyn Task>;
}

/// So that a caller's receiver need not be `Debug` itself.
impl std::fmt::Debug for dyn Progress + '_ {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Progress")
    }
}

/// One piece of long work.
pub trait Task: Send + Sync {
    /// Records that `steps` more steps are done.
    fn advance(&self, steps: u64);
}

/// Reports nothing.
#[derive(Debug, Clone, Copy)]
pub struct Silent;

impl Progress for Silent {
    fn start(&self, _label: &str, _total: u64) -> Box<dyn Task> {
        Box::new(Silent)
    }
}

impl Task for Silent {
    fn advance(&self, _steps: u64) {}
}

/// Puts a stage's name before the labels of its tasks.
pub(crate) struct Prefixed<'a>(pub &'a str, pub &'a dyn Progress);

impl Progress for Prefixed<'_> {
    fn start(&self, label: &str, total: u64) -> Box<dyn Task> {
        let Self(prefix, progress) = self;
        progress.start(&format!("{prefix}: {label}"), total)
    }
}
