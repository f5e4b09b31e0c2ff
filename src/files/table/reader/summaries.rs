//! Leaves out a row that is labelled as a summary and equals that statistic of the rows above.

use super::Reader;
use crate::Result;
use crate::error::{bail, counted, excerpt, listed};
use crate::files::table::number::is_numeric;
use crate::files::table::summary::{Label, Statistic, Tally};
use crate::files::table::{Cell, Row};
use std::collections::HashMap;

/// A label is a category of the data, like a grade `average`, if this many of the first rows have it,
/// two of them are neighbours or they are one in `ROWS_PER_CATEGORY`, and most are no summaries.
const FEWEST_OF_CATEGORY: usize = 3;
const ROWS_PER_CATEGORY: usize = 3;
/// A median is recomputed from no more values than this, in all columns together.
const MOST_VALUES_KEPT: usize = 200_000;

/// Which labels mark a summary.
#[derive(Clone, Default)]
pub(super) struct SummaryLabels {
    /// False for a part of a table, which lacks the rows above.
    are_sought: bool,
    categories: Vec<Label>,
}

#[derive(Default)]
pub(super) struct Summaries {
    labels: SummaryLabels,
    /// A block's reader leaves a labelled row to the table's.
    is_of_block: bool,
    /// Made at the first labelled row, so that other tables are read only once.
    above: Option<Box<RowsAbove>>,
    /// The label's column, if the row before this one was labelled.
    previous: Option<usize>,
    left_out: Tallied,
    doubtful: Tallied,
}

/// Labelled rows of one kind.
#[derive(Default)]
struct Tallied {
    count: usize,
    first_line: u64,
    /// The first few that differ.
    labels: Vec<String>,
}

impl Tallied {
    const MOST_LABELS: usize = 8;

    fn add(&mut self, row: &Row, label: Label) {
        if self.count == 0 {
            self.first_line = row.line;
        }
        self.count += 1;
        let text = excerpt(&row.get(label.column).text());
        if self.labels.len() < Self::MOST_LABELS && !self.labels.contains(&text) {
            self.labels.push(text);
        }
    }
}

/// The numbers of the rows that have no label, column by column.
struct Tallies {
    all: Vec<Tally>,
    /// Of the rows since the summary before this one.
    block: Vec<Tally>,
    /// Whether a labelled row has ended the block.
    is_closed: bool,
    /// For each column, whether a row of data has a word in it.
    has_words: Vec<bool>,
    values: usize,
}

impl Tallies {
    fn new(width: usize) -> Self {
        Self {
            all: vec![Tally::default(); width],
            block: vec![Tally::default(); width],
            is_closed: false,
            has_words: vec![false; width],
            values: 0,
        }
    }

    fn add(&mut self, reader: &Reader, row: &Row) {
        if std::mem::take(&mut self.is_closed) {
            self.block.fill(Tally::default());
        }
        for column in 0..self.all.len() {
            if let Some(value) = reader.plain_number(row, column) {
                self.values += 1;
                let is_kept = self.values <= MOST_VALUES_KEPT;
                self.all[column].add(value, is_kept);
                self.block[column].add(value, is_kept);
            } else if !row.get(column).is_missing() {
                self.has_words[column] = true;
            }
        }
    }

    /// Ends the block with a labelled row, and says whether that row is its summary or the whole's.
    fn close_with(&mut self, reader: &Reader, row: &Row, label: Label) -> bool {
        self.is_closed = true;
        let numbers = |columns: std::ops::Range<usize>| -> Vec<_> {
            let number = |column| Some((column, reader.plain_number(row, column)?));
            columns.filter_map(number).collect()
        };
        // A number before the label is the row's own, unless the label comes last.
        let mut stated = numbers(label.column..self.all.len());
        if stated.is_empty() {
            stated = numbers(0..label.column.min(self.all.len()));
        }
        let summarises = |tallies: &[Tally]| {
            let agrees = |&(column, value): &(usize, f64)| {
                tallies[column].gives(label.statistic, value, &row.get(column).text())
            };
            let counts = |&(column, value): &(usize, f64)| tallies[column].has_count(value);
            stated.iter().any(agrees) && stated.iter().all(|cell| agrees(cell) || counts(cell))
        };
        summarises(&self.all) || summarises(&self.block)
    }
}

/// A second reader that follows the first.
struct RowsAbove {
    reader: Reader,
    tallies: Tallies,
}

impl RowsAbove {
    fn of(table: &Reader) -> Result<Self> {
        let mut reader = table.again()?;
        reader.summaries = Summaries::default();
        let tallies = Tallies::new(table.names.len());
        Ok(Self { reader, tallies })
    }

    /// Tallies the rows before this line, and passes over its own.
    fn reach(&mut self, line: u64) -> Result<()> {
        let mut row = Row::default();
        while self.reader.next(&mut row)? && row.line < line {
            self.tallies.add(&self.reader, &row);
        }
        Ok(())
    }
}

/// How one label is used in a table's first rows.
#[derive(Default)]
struct Usage {
    rows: usize,
    summaries: usize,
    has_neighbours: bool,
}

impl Usage {
    fn is_category(&self, all_rows: usize) -> bool {
        self.rows >= FEWEST_OF_CATEGORY
            && (self.has_neighbours || self.rows * ROWS_PER_CATEGORY >= all_rows)
            && 2 * self.summaries <= self.rows
    }
}

impl Summaries {
    /// For a table whose first rows are sampled.
    pub(super) fn of(reader: &Reader) -> Self {
        let mut usages: HashMap<Label, Usage> = HashMap::new();
        if reader.sampled().any(|row| Label::of(row).is_some()) {
            let mut tallies = Tallies::new(reader.names.len());
            let mut previous = None;
            for row in reader.sampled() {
                let label = Label::of(row);
                match label {
                    None => tallies.add(reader, row),
                    Some(label) => {
                        let usage = usages.entry(label).or_default();
                        usage.rows += 1;
                        usage.summaries += usize::from(tallies.close_with(reader, row, label));
                        usage.has_neighbours |= previous == Some(label);
                    }
                }
                previous = label;
            }
        }
        usages.retain(|_, usage| usage.is_category(reader.sampled.len()));
        let labels = SummaryLabels {
            are_sought: true,
            categories: usages.into_keys().collect(),
        };
        Self {
            labels,
            ..Self::default()
        }
    }

    pub(super) fn of_block(labels: SummaryLabels) -> Self {
        Self {
            labels,
            is_of_block: true,
            ..Self::default()
        }
    }

    pub(super) fn labels(&self) -> SummaryLabels {
        self.labels.clone()
    }

    /// Whether the row that was read last is labelled, which bears on the next.
    pub(super) fn is_under_label(&self) -> bool {
        self.previous.is_some()
    }
}

impl Reader {
    fn plain_number(&self, row: &Row, column: usize) -> Option<f64> {
        match row.get(column) {
            Cell::Text(text) => self.conventions[column].parse(text).ok(),
            _ => self.written_number(row, column).ok()?,
        }
    }

    /// Under a summary, any word in a column that otherwise has none labels a further one.
    fn label_of(&self, row: &Row) -> Option<Label> {
        let known =
            Label::of(row).filter(|label| !self.summaries.labels.categories.contains(label));
        known.or_else(|| {
            let column = self.summaries.previous?;
            let cell = row.get(column);
            let is_word = !cell.is_missing() && !is_numeric(cell);
            let above = self.summaries.above.as_ref()?;
            (is_word && !*above.tallies.has_words.get(column)?).then_some(Label {
                column,
                statistic: Statistic::Other,
            })
        })
    }

    /// Judges the row that was read last, and notes it if it is a summary or may be one.
    pub(super) fn is_summary(&mut self, row: &Row) -> Result<bool> {
        if !self.summaries.labels.are_sought {
            return Ok(false);
        }
        let label = self.label_of(row);
        let follows_summary = self.summaries.previous.is_some();
        self.summaries.previous = label.map(|label| label.column);
        let Some(label) = label else {
            return Ok(false);
        };
        if self.summaries.is_of_block {
            bail!("a summary is judged by the rows above");
        }
        let mut above = match self.summaries.above.take() {
            Some(above) => above,
            None => Box::new(RowsAbove::of(self)?),
        };
        above.reach(row.line)?;
        let is_summary = above.tallies.close_with(self, row, label);
        // Among other names, `N` and `Se` are elements rather than statistics.
        let is_symbol = row.get(label.column).text().len() <= "Se".len()
            && above.tallies.has_words.get(label.column) == Some(&true);
        self.summaries.above = Some(above);
        if is_summary {
            self.summaries.left_out.add(row, label);
        } else if !row.is_wordy() && (!is_symbol || follows_summary) {
            self.summaries.doubtful.add(row, label);
        }
        Ok(is_summary)
    }

    pub(super) fn notes_on_summaries(&self) -> Vec<String> {
        let described = |rows: &Tallied| {
            let labels = listed(&rows.labels);
            let place = if rows.count == 1 { "on" } else { "from" };
            format!("({labels}, {place} {})", self.line(rows.first_line))
        };
        let Summaries {
            left_out, doubtful, ..
        } = &self.summaries;
        let mut notes = Vec::new();
        if left_out.count > 0 {
            notes.push(format!(
                "{} left out {}, being the total, the mean or another statistic of the rows above",
                counted(left_out.count, "summary row"),
                described(left_out)
            ));
        }
        if doubtful.count > 0 {
            notes.push(format!(
                "{} labelled like a total, a mean or another summary {} but read as data, since \
                 the rows above do not give the same numbers; remove any that is no reading",
                counted(doubtful.count, "row"),
                described(doubtful)
            ));
        }
        notes
    }
}
