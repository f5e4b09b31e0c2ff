//! A stream of text, read in pieces of whole lines that can be handed to other threads.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

/// How much is read at a time. It fits a core's own cache.
const PIECE_BYTES: usize = 256 << 10;

/// One check of a whole piece is faster than one of each line.
#[derive(Debug)]
enum Content {
    Utf8(String),
    Other(Vec<u8>),
}

/// Whole lines.
#[derive(Debug, Clone)]
pub struct Piece {
    content: Arc<Content>,
    unread: Range<usize>,
}

impl Piece {
    fn new(bytes: Vec<u8>) -> Self {
        let unread = 0..bytes.len();
        let content = match String::from_utf8(bytes) {
            Ok(text) => Content::Utf8(text),
            Err(invalid) => Content::Other(invalid.into_bytes()),
        };
        Self {
            content: Arc::new(content),
            unread,
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match &*self.content {
            Content::Utf8(text) => &text.as_bytes()[self.unread.clone()],
            Content::Other(bytes) => &bytes[self.unread.clone()],
        }
    }

    /// The first `length` bytes, if they are UTF-8.
    #[inline]
    pub fn text(&self, length: usize) -> Option<&str> {
        let range = self.unread.start..self.unread.start + length;
        match &*self.content {
            Content::Utf8(text) => text.get(range),
            Content::Other(bytes) => std::str::from_utf8(&bytes[range]).ok(),
        }
    }

    #[inline]
    pub fn consume(&mut self, length: usize) {
        self.unread.start += length;
    }

    /// Takes off the first `length` bytes.
    pub fn split_to(&mut self, length: usize) -> Self {
        let start = self.unread.start;
        self.consume(length);
        Self {
            content: self.content.clone(),
            unread: start..start + length,
        }
    }
}

pub struct Text {
    /// None once it has ended or failed.
    stream: Option<Box<dyn Read>>,
    current: Piece,
    /// Those that follow `current`.
    waiting: VecDeque<Piece>,
    /// The start of the line that the stream is in.
    unfinished: Vec<u8>,
    /// It is reported after the lines that came before it.
    failure: Option<io::Error>,
}

impl Text {
    pub fn new(stream: Box<dyn Read>) -> Self {
        Self {
            stream: Some(stream),
            ..Self::of_piece(Piece::new(Vec::new()))
        }
    }

    pub fn of_piece(piece: Piece) -> Self {
        Self {
            stream: None,
            current: piece,
            waiting: VecDeque::new(),
            unfinished: Vec::new(),
            failure: None,
        }
    }

    /// Empty at the end of the stream.
    fn load(&mut self) -> Piece {
        let mut bytes = std::mem::take(&mut self.unfinished);
        while let Some(stream) = &mut self.stream {
            let start = bytes.len();
            bytes.reserve(PIECE_BYTES);
            let outcome = stream.take(PIECE_BYTES as u64).read_to_end(&mut bytes);
            let end = memchr::memrchr(b'\n', &bytes[start..]).map(|last| start + last + 1);
            match outcome {
                Ok(PIECE_BYTES) => {
                    if let Some(end) = end {
                        self.unfinished = bytes.split_off(end);
                        break;
                    }
                }
                Ok(_) => self.stream = None,
                Err(cause) => {
                    bytes.truncate(end.unwrap_or(0));
                    self.failure = Some(cause);
                    self.stream = None;
                }
            }
        }
        Piece::new(bytes)
    }

    /// The lines at hand; empty at the end, and before a failure.
    #[inline]
    pub fn ahead(&mut self) -> &mut Piece {
        if self.current.unread.is_empty() {
            self.current = self.waiting.pop_front().unwrap_or_else(|| self.load());
        }
        &mut self.current
    }

    /// The lines at hand; empty only at the end.
    #[inline]
    pub fn piece(&mut self) -> io::Result<&mut Piece> {
        if self.ahead().unread.is_empty()
            && let Some(failure) = self.failure.take()
        {
            return Err(failure);
        }
        Ok(&mut self.current)
    }

    /// Makes these lines the next to be read.
    pub fn put_back(&mut self, piece: Piece) {
        let later = std::mem::replace(&mut self.current, piece);
        if !later.unread.is_empty() {
            self.waiting.push_front(later);
        }
    }
}
