//! The ways in which instances are left out, so that they can test what the others gave.

use super::Instances;
use super::clusters::Clusters;
use super::levels::Levels;
use crate::Result;
use crate::learn::split::{self, Split};
use crate::quantity::Seed;
use serde::Serialize;

const FOLDS: usize = 5;
/// A series is cut into this many blocks.
pub const BLOCKS: usize = 6;
/// A fit to fewer rows than this tests nothing.
const FEWEST_KEPT: usize = 4;

/// What a fold holds out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum HeldOut {
    Rows,
    Levels,
    Groups,
    LaterRows,
}

#[derive(Debug, Clone)]
pub struct Folds {
    pub all: Vec<Split>,
    pub held_out: HeldOut,
}

impl Folds {
    /// Later rows for a series, else whole groups, else single rows.
    pub fn of(instances: &Instances, seed: Seed) -> Result<Self> {
        if let Some(folds) = Self::forwards(instances) {
            return Ok(folds);
        }
        if let Some(groups) = instances.several_groups() {
            let count = groups.count().min(FOLDS);
            let folds = Self::dealt(instances, &instances.groups, count, seed)?;
            if folds.all.iter().all(|fold| fold.kept.len() >= FEWEST_KEPT) {
                return Ok(folds);
            }
        }
        Self::dealt(instances, &[], FOLDS.min(instances.len()), seed)
    }

    /// The same, but whole levels in place of single rows where the levels are resolved. A
    /// correction then has to be right between them.
    pub fn for_correction(instances: &Instances, levels: &Levels, seed: Seed) -> Result<Self> {
        let folds = Self::of(instances, seed)?;
        let is_by_level = folds.held_out == HeldOut::Rows
            && levels.all.len() > 2
            && levels.are_resolved(&instances.predictions);
        if is_by_level {
            return Ok(Self::by_level(levels));
        }
        Ok(folds)
    }

    fn dealt(instances: &Instances, groups: &[String], count: usize, seed: Seed) -> Result<Self> {
        Ok(Self {
            all: split::folds(&instances.references, groups, count, seed)?,
            held_out: if groups.is_empty() {
                HeldOut::Rows
            } else {
                HeldOut::Groups
            },
        })
    }

    /// The two end levels are shared among the folds, since nothing is measured beyond them.
    fn by_level(levels: &Levels) -> Self {
        let last = levels.all.len() - 1;
        let count = FOLDS.min(last - 1).max(2);
        let fold = |fold: usize| {
            let mut kept = Vec::new();
            let mut held = Vec::new();
            for (number, level) in levels.all.iter().enumerate() {
                let is_end = number == 0 || number == last;
                for (place, &row) in level.rows.iter().enumerate() {
                    let turn = if is_end { place } else { number };
                    if turn % count == fold {
                        held.push(row);
                    } else {
                        kept.push(row);
                    }
                }
            }
            Split { kept, held }
        };
        Self {
            all: (0..count).map(fold).collect(),
            held_out: HeldOut::Levels,
        }
    }

    /// Each block from the third on is held out, and only the blocks before it are kept.
    fn forwards(instances: &Instances) -> Option<Self> {
        let blocks = Clusters::in_blocks(&instances.times, BLOCKS).members();
        let first = if blocks.len() > 3 { 2 } else { 1 };
        let fold = |block: usize| Split {
            kept: blocks[..block].concat(),
            held: blocks[block].clone(),
        };
        let all: Vec<_> = (first..blocks.len())
            .map(fold)
            .filter(|fold| fold.kept.len() >= FEWEST_KEPT)
            .collect();
        (!all.is_empty()).then_some(Self {
            all,
            held_out: HeldOut::LaterRows,
        })
    }

    /// The rows that are held out, fold after fold.
    pub fn held(&self) -> Vec<usize> {
        let rows = self.all.iter().flat_map(|fold| &fold.held);
        rows.copied().collect()
    }
}
