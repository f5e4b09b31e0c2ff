//! What is gathered from a table of PMFs, as a whole and for each value of a column.

use crate::Result;
use crate::error::bail;
use crate::files::probabilities::IrregularRows;
use crate::files::probabilities::labels;
use crate::files::probabilities::rows::Batch;
use crate::nominal::{Accumulator, Assessment, Design, Population, Settings, Verdict};
use crate::quantity::Seed;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Up to this many rows of a table are assessed exactly.
const EXACT_ROWS: usize = 100_000;
/// The same for each part, of which there may be many.
const EXACT_ROWS_OF_PART: usize = 20_000;

/// Each part keeps a sample of its rows, so their number bounds the memory.
const MOST_PARTS: usize = 200;
// Each part, stratum and group has sums for every class. These limits on their number times that
// of the classes keep the memory within about a gigabyte.
const MOST_CLASSES_IN_PARTS: usize = 20_000;
const MOST_CLASSES_IN_STRATA: usize = 100_000;
const MOST_CLASSES_IN_GROUPS: usize = 20_000_000;

/// Of all rows, and of those with each value of a column.
#[derive(Serialize, Deserialize)]
pub struct Accumulators {
    pub whole: Accumulator,
    parts: BTreeMap<String, Accumulator>,
    pub irregular: IrregularRows,
}

/// The rows with one value of a column.
#[derive(Debug, Clone, Serialize)]
pub struct Part {
    pub name: String,
    #[serde(flatten)]
    pub assessment: Assessment,
    pub verdict: Verdict,
}

impl Accumulators {
    pub fn new(classes: &[String], design: Design, seed: Seed) -> Self {
        Self {
            whole: Accumulator::new(classes, design, EXACT_ROWS, seed),
            parts: BTreeMap::new(),
            irregular: IrregularRows::default(),
        }
    }

    pub fn add(&mut self, batch: &Batch, settings: &Settings, seed: Seed) -> Result<()> {
        let predictions = &batch.predictions;
        self.irregular.merge(batch.irregular);
        self.whole.add(predictions, settings);
        let mut members = BTreeMap::<_, Vec<_>>::new();
        for (row, part) in batch.parts.iter().enumerate() {
            members.entry(part).or_default().push(row);
        }
        let design = self.whole.design();
        let empty = || Accumulator::new(&predictions.classes, design, EXACT_ROWS_OF_PART, seed);
        for (name, rows) in members {
            let part = self.parts.entry(name.clone()).or_insert_with(empty);
            part.add(&predictions.select(&rows), settings);
            self.check_size()?;
        }
        self.check_size()
    }

    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.irregular.merge(other.irregular);
        self.whole.merge(other.whole);
        for (name, more) in other.parts {
            match self.parts.get_mut(&name) {
                Some(part) => part.merge(more),
                None => drop(self.parts.insert(name, more)),
            }
        }
        self.check_size()
    }

    fn check_size(&self) -> Result<()> {
        let classes = self.whole.classes().len();
        let most_parts = MOST_PARTS.min(MOST_CLASSES_IN_PARTS / classes);
        if self.parts.len() > most_parts {
            bail!(
                Setting: "`by` divides the rows into more parts than the limit of {most_parts}; \
                          choose a coarser column"
            );
        }
        let strata = self.whole.strata().len();
        for (name, count, most) in [
            ("strata", strata, MOST_CLASSES_IN_STRATA / classes),
            (
                "groups",
                self.whole.groups(),
                MOST_CLASSES_IN_GROUPS / classes,
            ),
        ] {
            if count > most {
                bail!(
                    Setting: "there are more {name} than {most}, the limit with {classes} classes; \
                              choose a coarser column"
                );
            }
        }
        Ok(())
    }

    /// Each part on its own, in the order of their names as labels.
    pub fn assess_parts(
        &self,
        population: Population,
        settings: &Settings,
        seed: Seed,
    ) -> Vec<Part> {
        let population = Population {
            whole: Some(&self.whole),
            ..population
        };
        let assess = |name: String| {
            let assessment = Assessment::new(&self.parts[&name], population, settings, seed);
            Part {
                name,
                verdict: Verdict::new(&assessment, settings, Vec::new()),
                assessment,
            }
        };
        let names = labels::distinct(self.parts.keys());
        names.into_iter().map(assess).collect()
    }
}
