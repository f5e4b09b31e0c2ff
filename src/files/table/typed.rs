//! The rows of Parquet and of tables in memory, in spans that can be handed to other threads.

use super::Row;
use super::row::RowReader;
use crate::{Error, Result};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// Columns in memory.
pub trait Grid: Send + Sync {
    /// Makes `row` the row with this index, its number in the table included.
    fn fill(&self, index: usize, row: &mut Row);
}

/// Neighbouring rows.
#[derive(Clone)]
pub struct Span {
    pub grid: Arc<dyn Grid>,
    pub rows: Range<usize>,
}

impl RowReader for Span {
    #[inline]
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let index = self.rows.next();
        Ok(index.map(|index| self.grid.fill(index, row)).is_some())
    }
}

/// A format's rows, in order.
pub trait Spans {
    /// None at the end.
    fn next_span(&mut self) -> Result<Option<Span>>;
}

impl Spans for Option<Span> {
    fn next_span(&mut self) -> Result<Option<Span>> {
        Ok(self.take())
    }
}

pub struct TypedRows {
    source: Box<dyn Spans>,
    waiting: VecDeque<Span>,
    /// It is reported after the rows that came before it.
    failure: Option<Error>,
}

impl TypedRows {
    pub fn new(source: impl Spans + 'static) -> Self {
        Self {
            source: Box::new(source),
            waiting: VecDeque::new(),
            failure: None,
        }
    }

    /// The rows at hand; none at the end, and before a failure.
    #[inline]
    fn ahead(&mut self) -> Option<&mut Span> {
        while self.waiting.front().is_none_or(|span| span.rows.is_empty()) {
            if self.waiting.pop_front().is_some() {
                continue;
            }
            if self.failure.is_some() {
                return None;
            }
            match self.source.next_span() {
                Ok(span) => self.waiting.push_back(span?),
                Err(failure) => self.failure = Some(failure),
            }
        }
        self.waiting.front_mut()
    }

    /// Takes off the next rows; none at the end, and before a failure.
    pub fn cut(&mut self, most_rows: usize) -> Option<Span> {
        let span = self.ahead()?;
        let start = span.rows.start;
        span.rows.start += most_rows.min(span.rows.len());
        Some(Span {
            grid: span.grid.clone(),
            rows: start..span.rows.start,
        })
    }

    /// Makes these rows the next to be read.
    pub fn put_back(&mut self, span: Span) {
        self.waiting.push_front(span);
    }
}

impl RowReader for TypedRows {
    #[inline]
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        match self.ahead() {
            Some(span) => span.next(row),
            None => self.failure.take().map_or(Ok(false), Err),
        }
    }
}
