//! Reads a table on several threads, with the result of reading it on one.
//!
//! Each block of rows gets a reader of its own, with the table's names and conventions. Some rows
//! cannot be judged within their block: a summary, a repeated header, a quoted cell that goes on in
//! the next block. Such a block is put back, as is one with an error, and the table's own reader
//! reads it in turn.

use super::origin::Origin;
use super::summaries::{Summaries, SummaryLabels};
use super::{Format, Reader, SkippedRows};
use crate::Result;
use crate::files::table::delimited::{Delimited, TextBlock};
use crate::files::table::naming::NameIndex;
use crate::files::table::number::{Convention, Evidence};
use crate::files::table::typed::Span;
use crate::files::table::{Options, TableSource};
use rayon::prelude::*;
use std::cell::OnceCell;
use std::sync::Arc;

/// A block has up to this many cells. Starting its reader is then a small part of its work.
const BLOCK_CELLS: usize = 32_768;
const FEWEST_BLOCK_ROWS: usize = 64;
/// The blocks that are read at once. It bounds the memory, and does not depend on the threads.
const WAVE_BLOCKS: usize = 16;
/// After failures in a row, up to this many blocks' worth of rows are read before the next try.
const LONGEST_PAUSE: usize = 64 * WAVE_BLOCKS;

#[derive(Clone)]
enum Block {
    Text(TextBlock),
    Typed(Span),
}

/// What the start of a table has settled for all its rows.
struct Form {
    name: String,
    names: Vec<String>,
    index: Arc<NameIndex>,
    units: Vec<String>,
    fewest_cells: usize,
    options: Options,
    conventions: Vec<Convention>,
    contents: Vec<Evidence>,
    labels: SummaryLabels,
}

/// What was made of a block, and what its reader noted.
struct Outcome<T> {
    made: T,
    rows: usize,
    skipped: SkippedRows,
    comments: usize,
    odd_group: Option<String>,
    guessed_code_page: bool,
}

/// What was made of some rows.
#[derive(Debug)]
pub struct Portion<T> {
    pub made: T,
    /// What to add to the `rows_read` of the reader that gave the rows, to count from the table's
    /// start.
    pub rows_before: usize,
}

impl Form {
    fn of(reader: &Reader) -> Self {
        Self {
            name: reader.name.clone(),
            names: reader.names.clone(),
            index: reader.index.clone(),
            units: reader.units.clone(),
            fewest_cells: reader.fewest_cells,
            options: reader.origin.options.clone(),
            conventions: reader.conventions.clone(),
            contents: reader.contents.clone(),
            labels: reader.summaries.labels(),
        }
    }

    fn reader(&self, block: Block) -> Reader {
        let origin = Origin {
            source: TableSource::Embedded(&[]),
            options: self.options.clone(),
            wanted: Vec::new(),
        };
        let keeps_blank_rows = matches!(block, Block::Typed(_));
        let format = match block {
            Block::Text(text) => Format::Text(Box::new(Delimited::of_block(text))),
            Block::Typed(span) => Format::Other(Box::new(span)),
        };
        Reader {
            names: self.names.clone(),
            index: self.index.clone(),
            units: self.units.clone(),
            fewest_cells: self.fewest_cells,
            conventions: self.conventions.clone(),
            contents: self.contents.clone(),
            summaries: Summaries::of_block(self.labels.clone()),
            keeps_blank_rows,
            ..Reader::before_header(origin, &self.name, format)
        }
    }

    /// None if the block must be read in turn.
    fn read<T>(
        &self,
        block: &Block,
        make: impl Fn(&mut Reader) -> Result<T>,
    ) -> Option<Outcome<T>> {
        let mut reader = self.reader(block.clone());
        let made = make(&mut reader).ok()?;
        let text = match &reader.format {
            Format::Text(text) => Some(text),
            _ => None,
        };
        if reader.repeated_header.is_some() || text.is_some_and(|text| text.ends_within_row) {
            return None;
        }
        Some(Outcome {
            made,
            rows: reader.rows_read,
            skipped: reader.skipped,
            comments: reader.comments,
            odd_group: OnceCell::into_inner(reader.odd_group),
            guessed_code_page: text.is_some_and(|text| text.guessed_code_page),
        })
    }
}

impl Reader {
    /// The number of rows of data that were handed out.
    pub fn rows_read(&self) -> usize {
        self.rows_read
    }

    /// The usual size of a block.
    pub fn block_rows(&self) -> usize {
        (BLOCK_CELLS / self.names.len().max(1)).max(FEWEST_BLOCK_ROWS)
    }

    /// Reads the rest of the table in portions of up to `block_rows`. `make` reads all rows of the
    /// reader that it is given, on any thread, and may see a row twice. `take` gets what it made,
    /// in the table's order and on this thread.
    pub fn read_in_blocks<T: Send>(
        &mut self,
        block_rows: usize,
        make: &(dyn Fn(&mut Self) -> Result<T> + Sync),
        take: &mut dyn FnMut(Portion<T>) -> Result<()>,
    ) -> Result<()> {
        let form = Form::of(self);
        let mut pause = 1;
        loop {
            for _ in 0..pause {
                if !self.read_in_turn(block_rows, make, take)? {
                    return Ok(());
                }
            }
            if self.is_divisible() {
                let read = |block: &Block| form.read(block, make);
                let blocks = self.read_waves(block_rows, &read, take)?;
                pause = match blocks {
                    ..WAVE_BLOCKS => (2 * pause).min(LONGEST_PAUSE),
                    _ => 1,
                };
            }
        }
    }

    /// Reads one portion with this reader; false if that was the last.
    fn read_in_turn<T>(
        &mut self,
        rows: usize,
        make: &dyn Fn(&mut Self) -> Result<T>,
        take: &mut dyn FnMut(Portion<T>) -> Result<()>,
    ) -> Result<bool> {
        let end = self.rows_read + rows;
        self.portion_end = end;
        let made = make(self);
        self.portion_end = usize::MAX;
        take(Portion {
            made: made?,
            rows_before: 0,
        })?;
        Ok(self.rows_read == end)
    }

    /// Whether the next row can be judged without those before it.
    fn is_divisible(&self) -> bool {
        // Outside a job's pool, the work would go to more threads than the user allows.
        rayon::current_thread_index().is_some()
            && self.sampled.is_empty()
            && self.segment_lines.is_none()
            && !self.summaries.is_under_label()
            && self.repeated_header != Some(self.last_line)
    }

    /// Reads blocks until the end, or until one must be read in turn. Gives their number.
    fn read_waves<T: Send>(
        &mut self,
        block_rows: usize,
        read: &(dyn Fn(&Block) -> Option<Outcome<T>> + Sync),
        take: &mut dyn FnMut(Portion<T>) -> Result<()>,
    ) -> Result<usize> {
        let mut count = 0;
        let mut portions = Vec::new();
        let mut wave = self.cut_wave(block_rows);
        while !wave.is_empty() {
            let mut outcomes = Vec::new();
            // While one wave is read, this thread hands on the one before and fetches the next.
            let mut next_wave = rayon::in_place_scope(|scope| {
                scope.spawn(|_| outcomes = wave.par_iter().with_max_len(1).map(read).collect());
                let taken = portions.drain(..).try_for_each(&mut *take);
                taken.map(|()| self.cut_wave(block_rows))
            })?;
            let good = outcomes.into_iter().map_while(|outcome| outcome);
            portions.extend(good.map(|outcome| self.adopt(outcome)));
            count += portions.len();
            if portions.len() < wave.len() {
                let unread = wave.drain(portions.len()..).chain(next_wave.drain(..));
                unread.rev().for_each(|block| self.put_back(block));
            }
            wave = next_wave;
        }
        portions.into_iter().try_for_each(take)?;
        Ok(count)
    }

    fn cut_wave(&mut self, block_rows: usize) -> Vec<Block> {
        let cut = || match &mut self.format {
            Format::Text(text) => text.cut(block_rows).map(Block::Text),
            Format::Typed(rows) => rows.cut(block_rows).map(Block::Typed),
            Format::Other(_) => None,
        };
        std::iter::from_fn(cut).take(WAVE_BLOCKS).collect()
    }

    fn put_back(&mut self, block: Block) {
        match (&mut self.format, block) {
            (Format::Text(text), Block::Text(block)) => text.put_back(block),
            (Format::Typed(rows), Block::Typed(span)) => rows.put_back(span),
            _ => unreachable!("a block has the format that it was cut from"),
        }
    }

    /// Notes what a block's reader noted.
    fn adopt<T>(&mut self, outcome: Outcome<T>) -> Portion<T> {
        let rows_before = self.rows_read;
        self.rows_read += outcome.rows;
        self.skipped.merge(outcome.skipped);
        self.comments += outcome.comments;
        if let Some(warning) = outcome.odd_group {
            self.odd_group.get_or_init(|| warning);
        }
        if let Format::Text(text) = &mut self.format {
            text.guessed_code_page |= outcome.guessed_code_page;
        }
        Portion {
            made: outcome.made,
            rows_before,
        }
    }
}
