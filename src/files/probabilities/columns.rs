//! The columns of a table that hold the probabilities, and how a PMF is read from them.

use super::detection::{binary, class_columns};
use super::sample::{Digits, Sample};
use super::{Scoring, labels};
use crate::Result;
use crate::error::{error, listed};
use crate::files::table::{Reader, Row};
use crate::model::classifier::softmax;
use crate::quantity::rounding::{number, up_to};

/// A probability in single precision may exceed 1 by its rounding.
const LARGEST_PROBABILITY: f64 = 1.0 + 1e-6;

// How far the sum of a row's probabilities may be from 1.
/// In any table, for the arithmetic of doubles.
const DOUBLE_GAP: f64 = 1e-9;
/// Beyond the printed rounding, for a model that computes in single precision.
const SINGLE_GAP: f64 = 2e-6;
/// For the printed rounding, however coarse it is and however many classes there are.
const WIDEST_ROUNDING_GAP: f64 = 0.11;
/// Taken off with fewer than two decimals, where 0.5 and 0.6 are likelier a mistake than a rounded
/// 0.45 and 0.55.
const COARSE_MARGIN: f64 = 1e-4;

#[derive(Debug)]
pub struct ClassColumns {
    pub classes: Vec<String>,
    /// A column for each class; or a lone one, for the class `positive`.
    pub columns: Vec<usize>,
    positive: usize,
    logits: bool,
    digits: Digits,
}

impl ClassColumns {
    /// `others` are the columns that have another role.
    pub fn find(reader: &Reader, sample: &Sample, others: &[usize], job: &Scoring) -> Result<Self> {
        let in_table = |e: crate::Error| e.at(reader.name());
        let mut found = class_columns(reader, sample, others, job).map_err(in_table)?;
        found.sort_by(|a, b| labels::order(&a.class, &b.class));
        let columns: Vec<_> = found.iter().map(|one| one.column).collect();
        let classes: Vec<_> = found.into_iter().map(|one| one.class).collect();
        let mut neighbours = classes.iter().zip(classes.iter().skip(1));
        if let Some((class, _)) = neighbours.find(|(class, next)| class == next) {
            return Err(in_table(error!(
                "two columns are for the class `{class}`; remove one"
            )));
        }
        let (classes, positive) = match &classes[..] {
            [lone] => binary(lone, &sample.labels, job.positive.as_deref()).map_err(in_table)?,
            _ => (classes, 0),
        };
        Ok(Self {
            classes,
            positive,
            logits: job.logits,
            digits: sample.digits(&columns),
            columns,
        })
    }

    /// Whether the printed rounding of these probabilities can take their sum this far from 1.
    fn explains(&self, pmf: &[f64], gap: f64) -> bool {
        let Digits {
            decimals,
            significant,
        } = self.digits;
        let least = 0.5 * 10f64.powi(-decimals);
        let half_unit =
            |p: &f64| least.max(0.5 * 10f64.powf(p.log10().floor() + f64::from(1 - significant)));
        let margin = if decimals < 2 { COARSE_MARGIN } else { 0.0 };
        let allows = |rounding: f64| gap <= rounding.min(WIDEST_ROUNDING_GAP) - margin + SINGLE_GAP;
        allows(least * pmf.len() as f64) || allows(pmf.iter().map(half_unit).sum())
    }

    /// Puts the row's PMF into `pmf`.
    pub fn read(&self, reader: &Reader, row: &Row, pmf: &mut Vec<f64>) -> Result<()> {
        pmf.clear();
        for &column in &self.columns {
            let p = reader.probability(row, column)?;
            if !(0.0..=LARGEST_PROBABILITY).contains(&p) && !self.logits {
                let cause = format!(
                    "{} is not a probability, which lies from 0 to 1; for logits give --logits, and divide percentages by 100",
                    number(p)
                );
                return Err(reader.fault(row, column, cause));
            }
            pmf.push(p);
        }
        if let [lone] = pmf[..] {
            let other = if self.logits {
                0.0
            } else {
                (1.0 - lone).max(0.0)
            };
            pmf.insert(1 - self.positive, other);
        }
        if self.logits {
            softmax(ndarray::aview_mut1(pmf));
        }
        let total: f64 = pmf.iter().sum();
        let gap = (total - 1.0).abs();
        if gap > DOUBLE_GAP && !self.explains(pmf, gap) {
            let columns = listed(self.columns.iter().map(|&column| &reader.names()[column]));
            return Err(error!(
                "the probabilities in {columns} sum to {}, not 1; --classes or --prefix chooses other columns",
                up_to(total, 6)
            )
            .at(reader.place(row.line)));
        }
        pmf.iter_mut().for_each(|p| *p /= total);
        Ok(())
    }
}
