//! Reading in blocks, on any number of threads, gives what reading row by row gives.

use super::rows::Batch;
use super::{Layout, Scoring};
use crate::Result;
use crate::files::table::{Column, Memory, MissingCode, Options, Reader, TableSource};
use proptest::prelude::*;
use std::sync::Arc;

/// With the header, these fill the rows that are read when a table is opened.
const SAMPLED_ROWS: usize = 4999;

const GOOD_LINES: [&str; 15] = [
    "x,0.25,0.75,b,north",
    "x,0.1234567890123456789,0.8765432109876543,a,south",
    "x,2.5e-1, 0.75 ,,north",
    "\"x\",\"0.5\",0.5,\"a\",\"south\"",
    "\"x, \"\"y\"\"\",0.5,0.5,a,south",
    "\"two\nlines\",1,0,a,north",
    "\"three\n\nlines\",0,1,b,north",
    "it's,0.3,0.7001,B,NA",
    "",
    ",,,,",
    "# a comment",
    "Mean,0.5,0.5,,north",
    "Max,1,1,,",
    "x,-999,-999,a,north",
    "\u{feff}\"x\",0.5,0.5,a,north",
];

const BAD_LINES: [&str; 9] = [
    "x,0.25,0.75",
    "x,0.25,0.75,a,north,more",
    "x,0.25,high,a,north",
    "x,0.25,0.25,a,north",
    "x,0.25,0.75,c,north",
    "id,prob_a,prob_b,label,site",
    "m,s,s,kg,m",
    "\"open,0.5,0.5,a,north",
    "x,\"0,250\",0.75,a,north",
];

fn scoring() -> Scoring {
    Scoring {
        label: Some("label".into()),
        by: Some("site".into()),
        ..Scoring::default()
    }
}

/// Everything that comes of a reading: the rows with their places and lines, and the warnings.
fn account(read: Result<Batch>, reader: &Reader) -> Result<String, String> {
    let batch = read.map_err(|error| error.to_string())?;
    let rows = postcard::to_allocvec(&(&batch.predictions, &batch.parts, batch.irregular));
    let checksum = crate::files::store::sha256(&rows.unwrap()[..]).unwrap();
    let carried = &batch.carried[SAMPLED_ROWS.min(batch.carried.len())..];
    let carried = carried
        .iter()
        .map(|row| (row.line, row.cells().collect::<Vec<_>>()));
    let carried: Vec<_> = carried.collect();
    Ok(format!("{checksum} {carried:?} {:?}", reader.warnings()))
}

/// Gives the account, having found it the same in both ways.
fn read_both_ways(
    source: &TableSource,
    options: &Options,
    block_rows: usize,
    threads: usize,
) -> Result<String, String> {
    let open = || Reader::open(source, "t", options, &["label", "site"]);
    let layout = Layout::find(&scoring(), &open).unwrap();
    let mut reader = open().unwrap();
    let row_by_row = account(layout.read_block(&mut reader, true), &reader);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let in_blocks = pool.unwrap().install(|| {
        let mut reader = open().unwrap();
        let mut all = layout.empty_batch();
        let read = layout.read_in_blocks(&mut reader, block_rows, true, &mut |batch| {
            all.append(Batch {
                predictions: batch.predictions.clone(),
                parts: batch.parts.clone(),
                carried: batch.carried.clone(),
                irregular: batch.irregular,
            });
            Ok(())
        });
        account(read.map(|()| all), &reader)
    });
    assert_eq!(in_blocks, row_by_row);
    in_blocks
}

fn text(lines: &[&str], ending: &str) -> Vec<u8> {
    let header = "id,prob_a,prob_b,label,site\n";
    let start = "x,0.5,0.5,a,north\nx,0.5,0.5,b,north\n".repeat(SAMPLED_ROWS.div_ceil(2));
    let text = [header, &start, &lines.join("\n")].concat();
    text.replace('\n', ending).into_bytes()
}

fn embedded(bytes: Vec<u8>) -> TableSource {
    TableSource::Embedded(bytes.leak())
}

fn line() -> impl Strategy<Value = &'static str> {
    prop_oneof![
        60 => prop::sample::select(&GOOD_LINES[..4]),
        30 => prop::sample::select(&GOOD_LINES[..]),
        2 => prop::sample::select(&BAD_LINES[..]),
    ]
}

proptest! {
    #![proptest_config(crate::testing::seeded(48))]
    #[test]
    fn blocks_of_text_give_what_rows_give(
        lines in prop::collection::vec(line(), 0..150),
        ending in prop::sample::select(&["\n", "\r\n", "\r"][..]),
        skip_bad_rows in prop::bool::weighted(0.7),
        block_rows in 1..7usize,
        threads in 1..4usize,
    ) {
        let options = Options {
            delimiter: Some(b','),
            skip_bad_rows,
            missing: Some(vec![MissingCode::Number(-999.0)]),
            ..Options::default()
        };
        let source = embedded(text(&lines, ending));
        _ = read_both_ways(&source, &options, block_rows, threads);
    }
}

#[test]
fn an_error_far_into_the_text_names_its_line() {
    let mut lines = vec![GOOD_LINES[1]; 20_000];
    lines[100] = "\"two\nlines\",1,0,a,north";
    lines[18_000] = "x,0.25,high,a,north";
    let source = embedded(text(&lines, "\r\n"));
    let error = read_both_ways(&source, &Options::default(), 500, 2).unwrap_err();
    assert!(error.contains("line 23003, column `prob_b`"), "{error}");
}

#[test]
fn a_code_page_that_shows_late_is_reported() {
    let mut bytes = text(&[GOOD_LINES[1]; 6000], "\n");
    bytes.extend(b"\nx,0.5,0.5,a,Z\xfcrich\n");
    let found = read_both_ways(&embedded(bytes), &Options::default(), 500, 2).unwrap();
    assert!(found.contains("Zürich") && found.contains("Windows-1252"));
}

#[test]
fn text_that_breaks_off_is_refused() {
    use std::io::Write;
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    let bytes = text(&[GOOD_LINES[1]; 20_000], "\n");
    packer.write_all(&bytes).unwrap();
    let mut packed = packer.finish().unwrap();
    packed.truncate(packed.len() - 1000);
    let error = read_both_ways(&embedded(packed), &Options::default(), 500, 2).unwrap_err();
    assert!(error.contains("cannot read beyond line 24"), "{error}");
}

#[test]
fn blocks_of_columns_give_what_rows_give() {
    const ROWS: usize = 9000;
    let first: Vec<_> = (0..ROWS).map(|row| row as f64 / ROWS as f64).collect();
    let mut second: Vec<_> = first.iter().map(|p| 1.0 - p).collect();
    second[8500] = f64::NAN;
    let classes = || Column::Integers((0..ROWS as i64).map(|row| row % 2).collect());
    let source = TableSource::Memory(Arc::new(Memory {
        names: ["prob_0", "prob_1", "label", "site"]
            .map(String::from)
            .into(),
        columns: vec![
            Column::Numbers(first),
            Column::Numbers(second),
            classes(),
            classes(),
        ],
        ..Memory::default()
    }));
    let error = read_both_ways(&source, &Options::default(), 100, 2).unwrap_err();
    assert!(error.contains("row 8501"), "{error}");
    let lenient = Options {
        skip_bad_rows: true,
        ..Options::default()
    };
    let found = read_both_ways(&source, &lenient, 100, 3).unwrap();
    assert!(found.contains("1 bad row left out"));
}
