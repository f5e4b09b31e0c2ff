//! Turns text in any common encoding, with any line endings, into UTF-8 lines.

use crate::Result;
use crate::error::{bail, error};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::io::{self, Read};

/// The longest line that is read, in bytes.
pub const LONGEST_LINE: usize = 16 << 20;

/// How much of the text is looked at to find its encoding.
pub const SNIFFED_BYTES: usize = 1024;

/// The encoding that the user names or the first bytes show. `None` is UTF-8 or a code page.
pub fn detect(start: &[u8], label: Option<&str>) -> Result<Option<&'static Encoding>> {
    if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
        bail!("the text is in UTF-32, which is not supported; save it as UTF-8");
    }
    if let Some((marked, _)) = Encoding::for_bom(start) {
        return Ok(Some(marked));
    }
    if let Some(label) = label {
        let named = Encoding::for_label(label.as_bytes());
        return named.map(Some).ok_or_else(|| {
            error!("`{label}` is not a known encoding; try `utf-8`, `windows-1252` or `shift_jis`")
        });
    }
    let start = &start[..start.len().min(SNIFFED_BYTES)];
    let zeros = |offset| {
        start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
    };
    // In UTF-16 the high byte of an ASCII character is zero, and the low byte seldom is.
    let is_high_byte = |zeros: usize, other: usize| zeros * 4 > start.len() && other * 10 < zeros;
    match (zeros(0), zeros(1)) {
        (0, 0) => Ok(None),
        (even, odd) if is_high_byte(odd, even) => Ok(Some(UTF_16LE)),
        (even, odd) if is_high_byte(even, odd) => Ok(Some(UTF_16BE)),
        _ => bail!("this is not text, a workbook or Parquet; save the table in one of those forms"),
    }
}

/// Bytes as UTF-8 where they are valid, and otherwise as Windows-1252.
pub fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0,
        Cow::Borrowed,
    )
}

/// A whole small file as text with `\n` line endings.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match detect(bytes, None)
        .map_err(|_| error!("this is not UTF-8 or UTF-16 text; save it as UTF-8"))?
    {
        Some(encoding) => encoding.decode(bytes).0,
        None => lenient(bytes),
    };
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Ends every line, the last included, with a single `\n`, so that lines can be counted.
#[derive(Debug)]
pub struct Lines<R> {
    inner: R,
    previous: u8,
    line_length: usize,
}

impl<R> Lines<R> {
    pub fn new(inner: R) -> Self {
        Self {
            inner,
            previous: b'\n',
            line_length: 0,
        }
    }
}

/// Turns each `\r\n` and each lone `\r` into `\n`, and gives the new length.
fn unify_line_ends(text: &mut [u8], follows_return: bool) -> usize {
    let mut read = usize::from(follows_return && text.starts_with(b"\n"));
    let mut kept = 0;
    loop {
        let end = memchr::memchr(b'\r', &text[read..]).map_or(text.len(), |at| read + at);
        if kept < read {
            text.copy_within(read..end, kept);
        }
        kept += end - read;
        if end == text.len() {
            return kept;
        }
        read = end + 1 + usize::from(text.get(end + 1) == Some(&b'\n'));
        text[kept] = b'\n';
        kept += 1;
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.inner.read(buffer)?;
            if count == 0 {
                let unfinished = !buffer.is_empty() && !matches!(self.previous, b'\n' | b'\r');
                if unfinished {
                    buffer[0] = b'\n';
                    self.previous = b'\n';
                }
                return Ok(unfinished.into());
            }
            let follows_return = self.previous == b'\r';
            self.previous = buffer[count - 1];
            let kept = unify_line_ends(&mut buffer[..count], follows_return);
            self.line_length = buffer[..kept]
                .iter()
                .rposition(|&b| b == b'\n')
                .map_or(self.line_length + kept, |end| kept - end);
            if self.line_length > LONGEST_LINE {
                return Err(io::Error::other(
                    "a line is longer than the limit of 16 MiB; check that this is a table",
                ));
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
