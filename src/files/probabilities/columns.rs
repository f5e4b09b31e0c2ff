//! The columns of a table that hold the probabilities, and how a PMF is read from them.

use super::detection::{binary, class_columns};
use super::sample::{Digits, Sample};
use super::{Scoring, labels};
use crate::Result;
use crate::error::{bail, error, listed};
use crate::files::table::{Reader, Row};
use crate::model::classifier::{Encoding, WIDEST_ROUNDING_GAP};
use crate::quantity::rounding::{number, up_to};

/// Memory and time grow with the classes; this many take some hundred megabytes.
pub const MOST_CLASSES: usize = 5000;

// How far the sum of a row's probabilities may be from 1, and need no mention.
/// In any table, for the arithmetic of doubles.
const DOUBLE_GAP: f64 = 1e-9;
/// Beyond the printed rounding, for a model that computes in single precision.
const SINGLE_GAP: f64 = 2e-6;
/// Taken off with fewer than two decimals, where 0.5 and 0.6 are likelier a mistake than a rounded
/// 0.45 and 0.55.
const COARSE_MARGIN: f64 = 1e-4;

#[derive(Debug)]
pub struct ClassColumns {
    pub classes: Vec<String>,
    /// A column for each class; or a lone one, for the positive class; or none, for hard labels.
    pub columns: Vec<usize>,
    pub encoding: Encoding,
    /// What is assumed or doubted of the columns.
    pub warnings: Vec<String>,
    printing: Printing,
}

/// How far printing has rounded the probabilities.
#[derive(Debug, Default)]
struct Printing {
    significant: i32,
    /// Half a unit of the last decimal.
    least: f64,
    margin: f64,
}

impl Printing {
    fn new(digits: Digits, scale: f64) -> Self {
        let decimals = digits.decimals + scale.log10() as i32;
        Self {
            significant: digits.significant,
            least: 0.5 * 10f64.powi(-decimals),
            margin: if decimals < 2 { COARSE_MARGIN } else { 0.0 },
        }
    }
}

pub fn require_few_classes(count: usize) -> Result<()> {
    if count > MOST_CLASSES {
        bail!(
            Data: "there are more classes than the limit of {MOST_CLASSES}; check the columns, or \
                   merge the rarest classes"
        );
    }
    Ok(())
}

impl ClassColumns {
    /// For a table of hard labels.
    pub fn none(classes: Vec<String>) -> Self {
        Self {
            classes,
            columns: Vec::new(),
            encoding: Encoding {
                positive: 0,
                logits: false,
                scale: 1.0,
            },
            warnings: Vec::new(),
            printing: Printing::default(),
        }
    }

    /// `others` are the columns that have another role.
    pub fn find(reader: &Reader, sample: &Sample, others: &[usize], job: &Scoring) -> Result<Self> {
        let in_table = |e: crate::Error| e.at(reader.name());
        let mut found = class_columns(reader, sample, others, job).map_err(in_table)?;
        require_few_classes(found.len()).map_err(in_table)?;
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
        let scale = sample.scale(&columns).filter(|_| !job.logits);
        let encoding = Encoding {
            positive,
            logits: job.logits,
            scale: scale.unwrap_or(1.0),
        };
        let warnings = cautions(encoding, sample, &columns).into_iter();
        Ok(Self {
            classes,
            encoding,
            warnings: warnings
                .map(|text| format!("{}: {text}", reader.name()))
                .collect(),
            printing: Printing::new(sample.digits(&columns), encoding.scale),
            columns,
        })
    }

    /// Whether the printed rounding of these probabilities can take their sum this far from 1.
    fn is_printed_rounding(&self, pmf: &[f64], gap: f64) -> bool {
        let Printing {
            significant,
            least,
            margin,
        } = self.printing;
        let half_unit =
            |p: &f64| least.max(0.5 * 10f64.powf(p.log10().floor() + f64::from(1 - significant)));
        let allows = |rounding: f64| gap <= rounding.min(WIDEST_ROUNDING_GAP) - margin + SINGLE_GAP;
        allows(least * pmf.len() as f64) || allows(pmf.iter().map(half_unit).sum())
    }

    /// Puts the row's PMF into `pmf`.
    pub fn read(&self, reader: &Reader, row: &Row, pmf: &mut Vec<f64>) -> Result<()> {
        self.read_numbers(reader, row, pmf)?;
        self.make_pmf(reader, row, pmf).map(drop)
    }

    /// Puts the row's numbers into `values`.
    pub fn read_numbers(&self, reader: &Reader, row: &Row, values: &mut Vec<f64>) -> Result<()> {
        values.resize(self.columns.len(), 0.0);
        for (value, &column) in values.iter_mut().zip(&self.columns) {
            *value = match reader.usual_number(row, column) {
                Some(number) => number,
                None => reader.probability(row, column)?,
            };
        }
        Ok(())
    }

    /// Turns those numbers into a PMF. Gives the distance of their sum from 1, if the printed
    /// rounding does not account for it.
    pub fn make_pmf(&self, reader: &Reader, row: &Row, pmf: &mut Vec<f64>) -> Result<Option<f64>> {
        let scale = self.encoding.scale;
        if let Some(place) = pmf.iter().position(|&p| !self.encoding.admits(p)) {
            let cause = format!(
                "{} is not a probability, which lies from 0 to {scale}; for logits give --logits, \
                 and divide a lone column of percentages by 100",
                number(pmf[place])
            );
            return Err(reader.fault(row, self.columns[place], cause));
        }
        let total = self.encoding.decode(pmf);
        let gap = (total - 1.0).abs();
        let is_notable = gap > DOUBLE_GAP && !self.is_printed_rounding(pmf, gap);
        if is_notable && !self.encoding.explains(pmf, gap) {
            let columns = listed(self.columns.iter().map(|&column| &reader.names()[column]));
            return Err(error!(
                "the probabilities in {columns} sum to {}, not {scale}; --classes or --prefix \
                 chooses other columns",
                up_to(total * scale, 6)
            )
            .at(reader.place(row.line)));
        }
        pmf.iter_mut().for_each(|p| *p /= total);
        Ok(is_notable.then_some(gap))
    }
}

fn cautions(encoding: Encoding, sample: &Sample, columns: &[usize]) -> Option<String> {
    let scale = encoding.scale;
    if scale != 1.0 {
        return Some(format!(
            "the probabilities of a row sum to about {scale}, and are divided by that"
        ));
    }
    let sign = match columns {
        [_] => "they all lie from 0 to 1",
        _ => "they already sum to 1",
    };
    let is_doubtful = match columns {
        [_] => sample
            .rows_of(columns)
            .all(|row| encoding.is_doubtful(&row)),
        _ => sample.mostly_rows(columns, |row| encoding.is_doubtful(row)),
    };
    is_doubtful.then(|| {
        format!(
            "the numbers are taken as logits, but they look like probabilities: {sign}; if they \
             are, leave out --logits"
        )
    })
}
