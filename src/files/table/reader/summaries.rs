//! Leaves out a row that is labelled as a summary and equals that statistic of the rows above.

use super::Reader;
use crate::Result;
use crate::error::{counted, excerpt, listed};
use crate::files::table::number::is_numeric;
use crate::files::table::summary::{Label, Statistic, Tally};
use crate::files::table::{Cell, Row};
use std::collections::HashMap;

/// A label is a category of the data, like a grade `average`, if this many of the first rows have it,
/// and either two of them are neighbours or they are one in `ROWS_PER_CATEGORY`.
const FEWEST_OF_CATEGORY: usize = 3;
const ROWS_PER_CATEGORY: usize = 3;
/// A median is recomputed from no more values than this, in all columns together.
const MOST_VALUES_KEPT: usize = 200_000;

#[derive(Default)]
pub(super) struct Summaries {
    /// False for a part of a table, which lacks the rows above.
    are_sought: bool,
    categories: Vec<Label>,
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

/// A second reader that follows the first, and tallies each column.
struct RowsAbove {
    reader: Reader,
    all: Vec<Tally>,
    /// Of the rows since the summary before this one.
    block: Vec<Tally>,
    /// For each column, whether a row of data has a word in it.
    has_words: Vec<bool>,
    values: usize,
}

impl RowsAbove {
    fn of(table: &Reader) -> Result<Self> {
        let mut reader = table.again()?;
        reader.summaries = Summaries::default();
        let empty = vec![Tally::default(); table.names.len()];
        Ok(Self {
            reader,
            all: empty.clone(),
            block: empty,
            has_words: vec![false; table.names.len()],
            values: 0,
        })
    }

    /// Tallies the rows before this line, and passes over its own.
    fn reach(&mut self, line: u64) -> Result<()> {
        let mut row = Row::default();
        let mut is_first = true;
        while self.reader.next(&mut row)? && row.line < line {
            if std::mem::take(&mut is_first) {
                self.block.fill(Tally::default());
            }
            for column in 0..self.all.len() {
                if let Some(value) = self.reader.plain_number(&row, column) {
                    self.values += 1;
                    let is_kept = self.values <= MOST_VALUES_KEPT;
                    self.all[column].add(value, is_kept);
                    self.block[column].add(value, is_kept);
                } else if !row.get(column).is_missing() {
                    self.has_words[column] = true;
                }
            }
        }
        Ok(())
    }

    fn are_summarised_by(&self, row: &Row, label: Label) -> bool {
        let numbers = |columns: std::ops::Range<usize>| -> Vec<_> {
            let number = |column| Some((column, self.reader.plain_number(row, column)?));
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

impl Summaries {
    /// `rows` are the table's first.
    pub(super) fn of<'a>(rows: impl ExactSizeIterator<Item = &'a Row>) -> Self {
        let total = rows.len();
        let mut places: HashMap<Label, Vec<usize>> = HashMap::new();
        for (place, row) in rows.enumerate() {
            if let Some(label) = Label::of(row) {
                places.entry(label).or_default().push(place);
            }
        }
        places.retain(|_, places| {
            let has_neighbours = places.array_windows().any(|[one, next]| one + 1 == *next);
            places.len() >= FEWEST_OF_CATEGORY
                && (has_neighbours || places.len() * ROWS_PER_CATEGORY > total)
        });
        Self {
            are_sought: true,
            categories: places.into_keys().collect(),
            ..Self::default()
        }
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
        let known = Label::of(row).filter(|label| !self.summaries.categories.contains(label));
        known.or_else(|| {
            let column = self.summaries.previous?;
            let cell = row.get(column);
            let is_word = !cell.is_missing() && !is_numeric(cell);
            let above = self.summaries.above.as_ref()?;
            (is_word && !*above.has_words.get(column)?).then_some(Label {
                column,
                statistic: Statistic::Other,
            })
        })
    }

    /// Judges the row that was read last, and notes it if it is a summary or may be one.
    pub(super) fn is_summary(&mut self, row: &Row) -> Result<bool> {
        if !self.summaries.are_sought {
            return Ok(false);
        }
        let label = self.label_of(row);
        let follows_summary = self.summaries.previous.is_some();
        self.summaries.previous = label.map(|label| label.column);
        let Some(label) = label else {
            return Ok(false);
        };
        let mut above = match self.summaries.above.take() {
            Some(above) => above,
            None => Box::new(RowsAbove::of(self)?),
        };
        above.reach(row.line)?;
        let is_summary = above.are_summarised_by(row, label);
        // Among other names, `N` and `Se` are elements rather than statistics.
        let is_symbol = row.get(label.column).text().len() <= "Se".len()
            && above.has_words.get(label.column) == Some(&true);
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
