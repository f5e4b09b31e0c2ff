//! What every step of a job shares: its files, seed, progress and warnings.

use super::figures::FigureSettings;
use crate::files::store::Files;
use crate::files::table;
use crate::progress::Progress;
use crate::quantity::unit::UnitPolicy;
use crate::quantity::{Sampling, Seed};

pub const DEFAULT_SEED: u64 = 1;

#[derive(Debug, Clone)]
pub struct Context<'a> {
    pub files: Files,
    pub seed: Seed,
    pub sampling: Option<Sampling>,
    /// Whether readings are probed before they get draws; none leaves it to the saved model.
    pub probe: Option<bool>,
    /// Table settings from the command line, which outrank a study's.
    pub tables: &'a table::Options,
    pub figures: FigureSettings,
    pub progress: &'a dyn Progress,
    pub warnings: Vec<String>,
    pub units: UnitPolicy,
    /// What was converted, and how each temperature was taken.
    pub unit_notes: Vec<String>,
    /// What the user should check about an imported model.
    pub model_notes: Vec<String>,
    pub particulars: super::report::Particulars,
}
