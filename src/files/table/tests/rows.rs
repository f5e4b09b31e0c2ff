//! Rows that are no readings: summaries, second headers and codes for missing values.

use super::*;

const READINGS: &str =
    "n,x,y_ref\n1,10.01,4\n2,10.03,6\n3,9.98,5\n4,10.02,9\n5,9.99,1\n6,10.00,5\n";

struct Read {
    rows: usize,
    warnings: String,
}

fn read(text: &str, options: &Options) -> Result<Read> {
    read_with(text.as_bytes(), options).map(|(columns, warnings)| Read {
        rows: columns[0].len(),
        warnings: warnings.join("\n"),
    })
}

fn with_foot(foot: &str) -> Read {
    read(&format!("{READINGS}{foot}"), &Options::default()).unwrap()
}

fn skipping() -> Options {
    Options {
        skip_bad_rows: true,
        ..Options::default()
    }
}

#[test]
fn a_row_that_equals_its_statistic_is_left_out_and_named() {
    // The figures are numpy's.
    for foot in [
        "\nMean,10.005,5\nStd. dev.,0.0187,2.61\n",
        "Grand Total,60.03,30\n",
        "n,6,6\nAVERAGE (V),10.005,\nSEM,0.0076,1.06\nMedian,10.005,5\nMin,9.98,1\nMax,10.03,9\n",
        "Total,60.03,6\n",
    ] {
        let read = with_foot(foot);
        assert_eq!(read.rows, 6, "{foot}");
        assert!(read.warnings.contains("summary row"), "{}", read.warnings);
        assert!(!read.warnings.contains("read as data"), "{}", read.warnings);
    }
}

#[test]
fn subtotals_are_of_their_own_block() {
    let read =
        with_foot("A Total,60.03,30\n7,10,2\n8,10.04,3\nB Total,20.04,5\nGrand Total,80.07,35\n");
    assert_eq!(read.rows, 8);
    assert!(read.warnings.contains("3 summary rows left out"));
}

#[test]
fn a_labelled_row_with_other_numbers_is_read_with_a_warning() {
    for foot in [
        "Mean,10.000,5\n",
        "Mean,10.005,7\n",
        "Mean,10.005,5\nLimit,10.05,8\n",
    ] {
        let read = with_foot(foot);
        assert_eq!(read.rows, 7, "{foot}");
        assert!(read.warnings.contains("but read as data"), "{foot}");
    }
}

#[test]
fn a_grade_named_average_is_data() {
    let rows = "poor,1,1\ngood,3,3\naverage,2,2\naverage,2.6,2\naverage,1.4,2\n".repeat(2);
    let read = read(&format!("grade,x,y_ref\n{rows}"), &Options::default()).unwrap();
    assert_eq!(read.rows, 10);
    assert_eq!(read.warnings, "");
}

#[test]
fn a_second_header_is_never_skipped_unless_it_is_the_same() {
    for header in [
        "n,y_ref,x",
        "n,x (mV),y_ref",
        "n,T,RH",
        "n,x,y_ref\n,bar,bar",
    ] {
        let text = format!("{READINGS}{header}\n7,10,5\n");
        let refusal = read(&text, &skipping()).err().unwrap().to_string();
        assert!(refusal.contains("second header"), "{refusal}");
    }
    for bad in ["n,x,y_ref", "7,timeout,timeout", "x,,", "power cut,,"] {
        let text = format!("{READINGS}{bad}\n7,10,5\n");
        assert_eq!(read(&text, &skipping()).unwrap().rows, 7, "{bad}");
    }
}

#[test]
fn skipping_most_rows_is_refused_until_their_mark_is_declared() {
    let sparse = format!("{READINGS}{}", "7,10,\n".repeat(7));
    let refusal = read(&sparse, &skipping()).err().unwrap().to_string();
    assert!(refusal.contains("most of the table, 7 of 13 rows"));
    let declared = Options {
        missing: Some(vec![MissingCode::named("")]),
        ..Options::default()
    };
    assert_eq!(read(&sparse, &declared).unwrap().rows, 6);
}

#[test]
fn a_well_known_code_is_refused_until_it_is_declared_or_denied() {
    let coded = format!("{READINGS}7,10,9.9E37\n8,-999,5\n");
    let stating = |codes: &[&str]| Options {
        missing: Some(codes.iter().copied().map(MissingCode::named).collect()),
        ..skipping()
    };
    let said = refusal(&coded);
    assert!(said.contains("line 8, column `y_ref`: 9.9e37"), "{said}");
    assert!(said.contains("--missing -999,9.9e37"), "{said}");
    assert!(read(&coded, &skipping()).is_err());
    assert!(read(&coded, &stating(&["-999"])).is_err());
    assert_eq!(read(&coded, &stating(&["-999", "9.9e37"])).unwrap().rows, 6);

    let denied = read(&coded, &stating(&[])).unwrap();
    assert_eq!(denied.rows, 8);
    assert!(
        denied
            .warnings
            .contains("-999 in column `x` (line 9) stands far")
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]
    #[test]
    fn a_rounded_mean_and_deviation_are_left_out(
        values in prop::collection::vec(-50.0..50.0f64, 2..30),
        decimals in 0..8usize,
    ) {
        use crate::quantity::statistics::{mean, standard_deviation};
        let body: String = values.iter().map(|value| format!("a,{value},{value}\n")).collect();
        let foot = |label: &str, value: f64| format!("{label},{value:.decimals$},\n");
        let mean = foot("Mean", mean(&values));
        let deviation = foot("SD", standard_deviation(&values));
        let text = format!("id,x,y_ref\n{body}{mean}{deviation}");
        prop_assert_eq!(read(&text, &Options::default()).unwrap().rows, values.len());
    }
}
