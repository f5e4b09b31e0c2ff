mod layouts;
mod rows;

use super::*;
use crate::Result;
use proptest::prelude::*;
use std::io::Write;

fn read_with(bytes: &[u8], options: &Options) -> Result<(Vec<Vec<f64>>, Vec<String>)> {
    let mut reader = Reader::open(
        &TableSource::Embedded(bytes.to_vec().leak()),
        "t.csv",
        options,
        &["x", "y_ref"],
    )?;
    let columns = reader.read(&reader.require(&["x", "y_ref"])?, None)?;
    Ok((columns.numbers, reader.warnings()))
}

fn refusal(text: &str) -> String {
    read_with(text.as_bytes(), &Options::default())
        .unwrap_err()
        .to_string()
}

const CLEAN: &str = "x,y_ref\n1.5,1234.5\n-2.25,0.001\n3,40\n";

#[track_caller]
fn assert_clean(bytes: &[u8]) {
    let (columns, _) = read_with(bytes, &Options::default())
        .unwrap_or_else(|e| panic!("{e} in {:?}", String::from_utf8_lossy(bytes)));
    assert_eq!(columns, [[1.5, -2.25, 3.0], [1234.5, 0.001, 40.0]]);
}

#[test]
fn every_dialect_gives_the_clean_values() {
    for text in [
        CLEAN,
        "\u{feff}x,y_ref\r\n1.5,1234.5\r\n-2.25,0.001\r\n3,40",
        "x,y_ref\r1.5,1234.5\r-2.25,0.001\r3,40\r",
        "x;y_ref\n1,5;1.234,5\n−2,25;0,001\n3;40\n",
        "sep=|\nx|y_ref\n1.5|1 234.5\n-2.25|1E-3\n+3|4.0D+01\n",
        "x\ty_ref\n1,5\t1234,5\n-2,25\t0,001\n3\t40\n",
        "# x y_ref\n  1.5   1234.5\n-2.25 \t 0.001\n 3 40\n",
        "Bench 3, day 2\nSerial,1234\n\n X (mm) , Y Ref \nmm,V\n1.5,\"1,234.5\"\n,\n# checked\n-2.25,0.001\n\n3,40\n",
        ",x,y_ref,\n0,1.5,1234.5,\n1,-2.25,0.001,\n2,3,40,\n",
        "\"x\" \"y_ref\"\n\"1\" 1.5 1234.5\n\"2\" -2.25 0.001\n\"3\" 3 40\n",
        "id,x,y_ref,note\n#1,1.5,1234.5,\"two\nlines\"\n#2,-2.25,0.001,\n#3,3,40,5\" pipe\n",
    ] {
        assert_clean(text.as_bytes());
    }
}

#[test]
fn every_encoding_gives_the_clean_values() {
    for mark in ["", "\u{feff}"] {
        let units = || mark.encode_utf16().chain(CLEAN.encode_utf16());
        assert_clean(&units().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_clean(&units().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    assert_clean(&[b"Pr\xfcfstand\n", CLEAN.as_bytes()].concat());
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(CLEAN.as_bytes()).unwrap();
    let packed = packed.finish().unwrap();
    assert_clean(&packed);
    assert!(read_with(&packed[..packed.len() - 12], &Options::default()).is_err());
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, said) in [
        (
            "x,y_ref\n\n1,2\r\n\n3,overload\n",
            "t.csv, line 5, column `y_ref`: \"overload\" is not a number",
        ),
        ("x,y_ref\n1,\n", "line 2, column `y_ref`: the cell is empty"),
        (
            "x,y_ref\n1,2\n#N/A,3\n",
            "line 3, column `x`: \"#N/A\" marks a missing value",
        ),
        ("x,y_ref\nNA,NA\n1,2\n", "line 2, column `x`"),
        ("x,y_ref\n1,inf\n", "not a number"),
        (
            "x,y_ref\n1,2\n1,5,2,5\n",
            "line 3: the row has 4 cells under 2 column names",
        ),
        (
            "x,note,y_ref,z\n1,a,2,3\n1,2,3\n",
            "line 3: the row has 3 cells",
        ),
        (
            "x,y_ref,note\n1,2,\"open\n3,4,b\n5,6,c\n",
            "quotation mark on line 2",
        ),
        ("x,x,y_ref\n1,2,3\n", "could each be `x`"),
        ("a,b\n1,2\n", "no column `x`; the columns are `a`, `b`"),
        ("1,2\n3,4\n", "add a first row of column names"),
        ("x,y_ref\n", "no rows of data"),
        ("", "empty"),
    ] {
        assert!(
            refusal(text).contains(said),
            "{text:?} gave: {}",
            refusal(text)
        );
    }
}

#[test]
fn an_ambiguous_mark_is_refused_until_a_setting_settles_it() {
    for text in [
        "x;y_ref\n1,234;5\n",
        "x;y_ref\n1.234;5\n",
        "x,y_ref\n\"1,234\",5.5\n1.25,6\n",
    ] {
        assert!(refusal(text).contains("may be 1.234 or 1234"), "{text}");
        assert!(
            read_with(
                text.as_bytes(),
                &Options {
                    skip_bad_rows: true,
                    ..Options::default()
                }
            )
            .is_err()
        );
    }
    for (decimal, value) in [(Decimal::Comma, 1.234), (Decimal::Point, 1234.0)] {
        let options = Options {
            decimal: Some(decimal),
            ..Options::default()
        };
        assert_eq!(
            read_with(b"x;y_ref\n1,234;5\n", &options).unwrap().0[0],
            [value]
        );
    }
}

#[test]
fn skipped_rows_are_counted() {
    let options = Options {
        skip_bad_rows: true,
        ..Options::default()
    };
    let (columns, warnings) = read_with(b"x,y_ref\n1,2\n3,\nerr,4\n5,6\n", &options).unwrap();
    assert_eq!(columns, [[1.0, 5.0], [2.0, 6.0]]);
    assert!(warnings[0].contains("2 bad rows left out, the first at t.csv, line 3"));
}

#[test]
fn written_text_cannot_become_a_formula() {
    let mut bytes = Vec::new();
    let mut writer =
        Box::new(CsvWriter::new(&mut bytes, &["=a".into(), "b".into(), "c".into()]).unwrap());
    writer
        .write(&mut [Cell::Text("-1+cmd"), Cell::Text("-1.5"), Cell::Text("x;@y")].into_iter())
        .unwrap();
    writer.finish().unwrap();
    assert_eq!(
        String::from_utf8(bytes).unwrap(),
        "'=a,b,c\n'-1+cmd,-1.5,x;'@y\n"
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]
    #[test]
    fn numbers_survive_either_decimal_mark(values in prop::collection::vec(-1e7..1e7f64, 2..20), comma: bool) {
        let body: String = values.iter().map(|v| format!("{v};{:e}\n", v / 7.0)).collect();
        let text = format!("x;y_ref\n{}", if comma { body.replace('.', ",") } else { body });
        let (columns, _) = read_with(text.as_bytes(), &Options::default()).unwrap();
        prop_assert_eq!(&columns[1], &values.iter().map(|v| v / 7.0).collect::<Vec<_>>());
        prop_assert_eq!(&columns[0], &values);
    }

    #[test]
    fn any_text_gives_finite_numbers_or_an_error(body in "[0-9x,;.\" \t\n#e−-]{0,60}") {
        if let Ok((columns, _)) = read_with(format!("x,y_ref\n{body}").as_bytes(), &Options::default()) {
            prop_assert!(columns.iter().flatten().all(|v| v.is_finite()));
        }
    }
}

#[test]
fn rows_with_a_code_for_a_missing_value_are_left_out_and_counted_apart_from_bad_ones() {
    let mut options = Options {
        missing: Some(["-200", "n.d."].map(MissingCode::named).into()),
        ..Options::default()
    };
    let coded = "x;y_ref;unused\n1,5;2;-200\n-200,0;3;0\n4;N.D.;0\n";
    let (columns, warnings) = read_with(coded.as_bytes(), &options).unwrap();
    assert_eq!(columns, [[1.5], [2.0]]);
    assert!(warnings[0].contains("2 rows with a missing value left out"));
    assert!(warnings[0].contains("line 3, column `x`"));

    let with_bad = format!("{coded}oops;5;0\n");
    assert!(read_with(with_bad.as_bytes(), &options).is_err());
    options.skip_bad_rows = true;
    let (_, warnings) = read_with(with_bad.as_bytes(), &options).unwrap();
    assert!(warnings[0].contains("1 bad row left out") && warnings[1].contains("2 rows with"));
}
