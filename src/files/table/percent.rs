//! Finds a workbook's cells that are shown as percentages, which calamine gives as bare fractions.

use super::Cell;
use std::collections::{HashMap, HashSet};
use std::io::{Cursor, Read, Write};

/// In bytes. A sheet's unpacked text is read up to this.
const LARGEST_CONTENT: u64 = 1 << 30;
/// The formats `0%` and `0.00%`, which a workbook need not define.
const BUILT_IN: [u16; 2] = [9, 10];

// The kinds of record in an xls file ([MS-XLS] 2.3).
const END_OF_SHEET: u16 = 0x000a;
const SHEET: u16 = 0x0085;
const FORMAT: u16 = 0x041e;
const STYLE: u16 = 0x00e0;
/// Formula, Number and RK.
const ONE_NUMBER: [u16; 3] = [0x0006, 0x0203, 0x027e];
const SEVERAL_NUMBERS: u16 = 0x00bd;

/// Whether a number format multiplies by 100. A sign that is quoted or escaped is only text.
pub fn scales(format: &str) -> bool {
    let mut characters = format.chars();
    while let Some(character) = characters.next() {
        match character {
            '%' => return true,
            '"' => _ = characters.find(|&c| c == '"'),
            '[' => _ = characters.find(|&c| c == ']'),
            '\\' | '_' | '*' => _ = characters.next(),
            _ => {}
        }
    }
    false
}

/// `value` times a power of ten, without the error of a multiplication.
fn shifted(value: f64, places: i32) -> Option<f64> {
    format!("{value}e{places}").parse().ok()
}

/// 0.02 as `2%`, with every digit.
pub fn text(fraction: f64) -> String {
    let percent = shifted(fraction, 2).unwrap_or(fraction);
    format!("{}%", Cell::Number(percent).text())
}

/// The reverse of `text`.
pub fn fraction(text: &str) -> Option<f64> {
    shifted(text.strip_suffix('%')?.parse().ok()?, -2)
}

/// An ods file in which each percentage is text. None if this is no such file, or has no percentage.
pub fn spelt_out_in_ods(bytes: &[u8]) -> Option<Vec<u8>> {
    const CONTENT: &str = "content.xml";
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let mut content = String::new();
    let entry = archive.by_name(CONTENT).ok()?;
    entry
        .take(LARGEST_CONTENT)
        .read_to_string(&mut content)
        .ok()?;
    if !content.contains("\"percentage\"") {
        return None;
    }
    let mut copy = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let content_index = archive.index_for_name(CONTENT)?;
    for index in (0..archive.len()).filter(|&index| index != content_index) {
        copy.raw_copy_file(archive.by_index_raw(index).ok()?).ok()?;
    }
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    copy.start_file(CONTENT, stored).ok()?;
    for tag in content.split_inclusive('>') {
        let spelt_out = spelt_out(tag);
        copy.write_all(spelt_out.as_deref().unwrap_or(tag).as_bytes())
            .ok()?;
    }
    Some(copy.finish().ok()?.into_inner())
}

fn spelt_out(tag: &str) -> Option<String> {
    if !tag.contains("office:value-type=\"percentage\"") {
        return None;
    }
    let (before, rest) = tag.split_once("office:value=\"")?;
    let (value, after) = rest.split_once('"')?;
    let text = text(value.parse().ok()?);
    Some(format!("{before}office:string-value=\"{text}\"{after}"))
}

/// A cell's place in its sheet, from 0.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub row: usize,
    pub column: usize,
}

struct Record<'a> {
    kind: u16,
    data: &'a [u8],
}

fn word(data: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*data.get(at..)?.first_chunk()?))
}

/// Up to the end of the sheet, or of the workbook's own records, that `stream` starts with.
fn records(mut stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let kind = word(stream, 0).filter(|&kind| kind != END_OF_SHEET)?;
        let (data, rest) = stream.get(4..)?.split_at_checked(word(stream, 2)?.into())?;
        stream = rest;
        Some(Record { kind, data })
    })
}

/// For each style of an xls workbook, whether it shows percentages.
fn percent_styles(stream: &[u8]) -> Vec<bool> {
    let mut formats: HashMap<u16, bool> = BUILT_IN.map(|id| (id, true)).into();
    let mut styles = Vec::new();
    for Record { kind, data } in records(stream) {
        if kind == FORMAT
            && let (Some(id), Some(text)) = (word(data, 0), data.get(5..))
        {
            // Only ASCII matters here, so the zeros of UTF-16 can be dropped.
            let ascii = text
                .iter()
                .filter(|&&byte| byte != 0)
                .map(|&b| char::from(b));
            formats.insert(id, scales(&ascii.collect::<String>()));
        } else if kind == STYLE {
            styles.push(word(data, 2));
        }
    }
    let is_percent = |id: Option<u16>| id.is_some_and(|id| formats.get(&id) == Some(&true));
    styles.into_iter().map(is_percent).collect()
}

/// The percentages of the sheet with this index. None if this is no xls file.
pub fn cells_of_xls(bytes: &[u8], sheet: usize) -> Option<HashSet<Position>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).ok()?;
    let mut stream = Vec::new();
    file.open_stream("Workbook")
        .ok()?
        .read_to_end(&mut stream)
        .ok()?;
    let styles = percent_styles(&stream);
    let about = records(&stream)
        .filter(|record| record.kind == SHEET)
        .nth(sheet)?;
    let start = u32::from_le_bytes(*about.data.first_chunk()?);

    let mut cells = HashSet::new();
    for Record { kind, data } in records(stream.get(start as usize..)?) {
        // After the row and the column, each number has its style and four bytes or more.
        let count = match kind {
            SEVERAL_NUMBERS => data.len().saturating_sub(4) / 6,
            _ => usize::from(ONE_NUMBER.contains(&kind)),
        };
        for offset in 0..count {
            if styles.get(usize::from(word(data, 4 + 6 * offset)?)) == Some(&true) {
                cells.insert(Position {
                    row: word(data, 0)?.into(),
                    column: usize::from(word(data, 2)?) + offset,
                });
            }
        }
    }
    Some(cells)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_sign_scales() {
        for format in ["0%", "0.0 %", "[Red]0.00%;-0.00%", "\"u = \"0.0%"] {
            assert!(scales(format), "{format}");
        }
        for format in ["General", "0.0\"%\"", "0.0\\%", "0.0\" %RH\"", "0.0_%"] {
            assert!(!scales(format), "{format}");
        }
    }

    #[test]
    fn a_percentage_keeps_its_digits() {
        assert_eq!(text(0.07), "7%");
        assert_eq!(fraction(&text(0.123_456_789)), Some(0.123_456_789));
    }
}
