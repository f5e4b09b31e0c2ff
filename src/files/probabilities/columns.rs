//! Finds the columns of a table that hold the probabilities, and reads a PMF from them.

use super::{Scoring, labels};
use crate::Result;
use crate::error::{bail, error, listed};
use crate::files::table::{Reader, Row};
use crate::model::classifier::softmax;
use crate::quantity::rounding::{number, up_to};

const PREFIXES: [&str; 9] = [
    "prob_",
    "proba_",
    "probability_",
    "probabilities_",
    "p_",
    "prob.",
    ".pred_",
    "score_",
    "logit_",
];
const SAMPLED_ROWS: usize = 2000;
/// The second of each pair is the class that a lone column is for.
const BINARY: [[&str; 2]; 5] = [
    ["0", "1"],
    ["-1", "1"],
    ["false", "true"],
    ["no", "yes"],
    ["negative", "positive"],
];

/// The first rows of a table, from which its form is judged.
pub struct Sample {
    rows: usize,
    /// Each column's numbers.
    numbers: Vec<Vec<f64>>,
    labels: Vec<String>,
}

impl Sample {
    pub fn take(mut reader: Reader, label: Option<usize>) -> Result<Self> {
        let (mut sample, mut row) = (
            Self {
                rows: 0,
                numbers: vec![Vec::new(); reader.names().len()],
                labels: Vec::new(),
            },
            Row::default(),
        );
        // A table sorted by class shows its second label late.
        while (sample.rows < SAMPLED_ROWS || label.is_some() && sample.labels.len() < 2)
            && reader.next(&mut row)?
        {
            let name = label
                .filter(|&column| !row.get(column).is_missing())
                .map(|column| labels::canonical(&row.get(column).text()));
            sample
                .labels
                .extend(name.filter(|name| !sample.labels.contains(name)));
            if sample.rows < SAMPLED_ROWS {
                sample
                    .numbers
                    .iter_mut()
                    .enumerate()
                    .for_each(|(column, values)| {
                        values.extend(reader.optional_number(&row, column).ok().flatten())
                    });
                sample.rows += 1;
            }
        }
        reader.refuse_if_empty(sample.rows).map(|()| sample)
    }

    fn mostly(&self, column: usize, holds: impl Fn(f64) -> bool) -> bool {
        2 * self.numbers[column]
            .iter()
            .filter(|&&value| holds(value))
            .count()
            >= self.rows
    }

    /// The most decimals, and the most significant digits, that the columns are printed with.
    fn digits(&self, columns: &[usize]) -> (i32, i32) {
        let digits = |value: &f64| {
            let text = format!("{:e}", value.abs());
            let (mantissa, power) = text.split_once('e').unwrap_or_default();
            let significant = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
            (significant - 1 - power.parse().unwrap_or(0), significant)
        };
        columns
            .iter()
            .flat_map(|&column| &self.numbers[column])
            .map(digits)
            .fold((0, 1), |most, found| {
                (most.0.max(found.0), most.1.max(found.1))
            })
    }
}

pub struct ClassColumns {
    pub classes: Vec<String>,
    /// A column for each class; or a lone one, for the class `positive`.
    pub columns: Vec<usize>,
    positive: usize,
    logits: bool,
    digits: (i32, i32),
}

impl ClassColumns {
    /// `others` are the columns that have another role.
    pub fn find(reader: &Reader, sample: &Sample, others: &[usize], job: &Scoring) -> Result<Self> {
        let mut found = named(reader, sample, others, job).map_err(|e| e.at(reader.name()))?;
        found.sort_by(|a, b| labels::order(&a.0, &b.0));
        if let Some(pair) = found.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(
                error!("two columns are for the class `{}`; remove one", pair[0].0)
                    .at(reader.name()),
            );
        }
        let (mut classes, columns): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let mut positive = 0;
        if let [name] = &classes[..] {
            (classes, positive) = binary(name, &sample.labels, job.positive.as_deref())
                .map_err(|e| e.at(reader.name()))?;
        }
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
        let (decimals, significant) = self.digits;
        let least = 0.5 * 10f64.powi(-decimals);
        let half_unit =
            |p: &f64| least.max(0.5 * 10f64.powf(p.log10().floor() + f64::from(1 - significant)));
        // With one decimal, 0.5 and 0.6 are likelier a mistake than a rounded 0.45 and 0.55.
        let allows = |rounding: f64| {
            gap <= rounding.min(0.11) - if decimals < 2 { 1e-4 } else { 0.0 } + 2e-6
        };
        allows(least * pmf.len() as f64) || allows(pmf.iter().map(half_unit).sum())
    }

    /// Puts the row's PMF into `pmf`.
    pub fn read(&self, reader: &Reader, row: &Row, pmf: &mut Vec<f64>) -> Result<()> {
        pmf.clear();
        for &column in &self.columns {
            let p = reader.number(row, column)?;
            if !(0.0..=1.0 + 1e-6).contains(&p) && !self.logits {
                let cause = format!(
                    "{} is not a probability, which lies from 0 to 1; for logits give --logits, and divide percentages by 100",
                    number(p)
                );
                return Err(reader.fault(row, column, cause));
            }
            pmf.push(p);
        }
        if let [lone] = pmf[..] {
            pmf.insert(
                1 - self.positive,
                if self.logits {
                    0.0
                } else {
                    (1.0 - lone).max(0.0)
                },
            );
        }
        if self.logits {
            softmax(ndarray::aview_mut1(pmf));
        }
        let total: f64 = pmf.iter().sum();
        if (total - 1.0).abs() > 1e-9 && !self.explains(pmf, (total - 1.0).abs()) {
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

/// Each class and its column.
fn named(
    reader: &Reader,
    sample: &Sample,
    others: &[usize],
    job: &Scoring,
) -> Result<Vec<(String, usize)>> {
    let (names, prefix) = (reader.names(), job.prefix.as_deref());
    if !job.classes.is_empty() {
        let column = |class: &String| {
            Ok((
                labels::canonical(class),
                reader.require(&[&format!("{}{class}", prefix.unwrap_or_default())])?[0],
            ))
        };
        return job.classes.iter().map(column).collect();
    }
    let free =
        || (0..names.len()).filter(|column| !others.contains(column) && !names[*column].is_empty());
    let with_prefix = |prefix: &str| {
        let class = |column: usize| {
            names[column]
                .split_at_checked(prefix.len())
                .filter(|(start, rest)| start.eq_ignore_ascii_case(prefix) && !rest.is_empty())
        };
        free()
            .filter_map(|column| Some((labels::canonical(class(column)?.1), column)))
            .collect::<Vec<_>>()
    };
    let could_be_class =
        |column: usize| sample.mostly(column, |value| job.logits || (0.0..=1.0).contains(&value));
    let is_label = |name: &str| labels::find(&sample.labels, name).is_some();
    let bare = with_prefix("");
    let by_label: Vec<_> = bare
        .iter()
        .filter(|(name, column)| is_label(name) && sample.mostly(*column, |_| true))
        .cloned()
        .collect();
    let total: f64 = by_label
        .iter()
        .flat_map(|(_, column)| &sample.numbers[*column])
        .sum();
    let prefixed = PREFIXES
        .iter()
        .map(|prefix| with_prefix(prefix))
        .find(|found| found.len() > 1 || found.iter().any(|(name, _)| is_label(name)));
    let found = match (prefix, prefixed) {
        (Some(prefix), _) => with_prefix(prefix),
        (None, Some(found)) if by_label.len() < 2 => found,
        _ if by_label.len() > 1
            && !job.logits
            && (total / sample.rows as f64 - 1.0).abs() < 1e-3
            && bare.iter().all(|(name, column)| {
                is_label(name) || !sample.mostly(*column, |p| (0.0..1e-3).contains(&p))
            }) =>
        {
            by_label
        }
        // A class may be missing from the labels, so any column that fits is taken.
        _ => {
            let is_counter = |column: usize| {
                sample.rows > 2
                    && sample.numbers[column]
                        .windows(2)
                        .all(|pair| pair[1] == pair[0] + 1.0)
            };
            bare.into_iter()
                .filter(|entry| {
                    by_label.contains(entry) || could_be_class(entry.1) && !is_counter(entry.1)
                })
                .collect()
        }
    };
    let beyond = || {
        free().filter(|column| {
            found.iter().all(|(_, own)| own != column)
                && sample.numbers[*column]
                    .iter()
                    .any(|value| value.fract() != 0.0)
        })
    };
    if found.is_empty() || found.len() == 1 && sample.labels.is_empty() && beyond().next().is_some()
    {
        bail!(
            "it is not clear which of the columns {} hold probabilities; name them with --classes or --prefix, and give --logits for logits",
            listed(names)
        );
    }
    if job.logits
        && prefix.is_none()
        && !by_prefix_or_label(&found, names, is_label)
        && !sample.labels.is_empty()
        && found.len() > 1
    {
        bail!(
            "any column of numbers could be a logit, and not all of {} are labels; name the classes with --classes",
            listed(found.iter().map(|(name, _)| name))
        );
    }
    Ok(found)
}

/// Whether each column is known to be a class's by more than its holding numbers.
fn by_prefix_or_label(
    found: &[(String, usize)],
    names: &[String],
    is_label: impl Fn(&str) -> bool,
) -> bool {
    found
        .iter()
        .all(|(class, column)| is_label(class) || *class != labels::canonical(&names[*column]))
}

/// The two classes behind a lone column, and which of them it is for.
fn binary(column: &str, seen: &[String], positive: Option<&str>) -> Result<(Vec<String>, usize)> {
    let stated = positive
        .map(labels::canonical)
        .or_else(|| labels::find(seen, column).map(|k| seen[k].clone()));
    let usual = BINARY.iter().find(|pair| {
        !seen.is_empty()
            && seen
                .iter()
                .all(|label| pair.contains(&label.to_lowercase().as_str()))
    });
    let spelt = |word: &str| labels::find(seen, word).map_or(word.into(), |k| seen[k].clone());
    let (positive, negative) = match (stated, usual) {
        _ if seen.len() > 2 => bail!(
            "there is one column of probabilities, `{column}`, and the labels are {}; give each class a column",
            listed(seen)
        ),
        (Some(positive), _) => (
            positive.clone(),
            seen.iter()
                .find(|label| **label != positive)
                .cloned()
                .unwrap_or(format!("not {positive}")),
        ),
        (None, Some([negative, positive])) => (spelt(positive), spelt(negative)),
        (None, None) if seen.is_empty() => (column.into(), format!("not {column}")),
        (None, None) => {
            bail!(
                "`{column}` could be the probability of any of {}; say which with --positive",
                listed(seen)
            )
        }
    };
    let classes = labels::distinct([&positive, &negative]);
    Ok((classes.clone(), usize::from(classes[1] == positive)))
}
