//! Workbooks and Parquet, as other programs write them.

use crate::sandbox::*;

fn calibrate(name: &str) -> String {
    format!("calibrate {name} --reference r --prediction p")
}

#[test]
fn every_format_gives_the_result_of_the_clean_file() {
    let sandbox = Sandbox::new();
    let result = |name: &str| {
        sandbox
            .fixture(&format!("tables/{name}"))
            .json(&calibrate(name))
    };
    for name in [
        "two_sheets.xlsx",
        "two_sheets.ods",
        "title_and_date.xlsx",
        "snappy.parquet",
        "gzip.parquet",
        "zstd.parquet",
        "lz4.parquet",
    ] {
        assert_eq!(
            result(name)["calibration"],
            result("clean.csv")["calibration"],
            "{name}"
        );
    }
    assert_warns(&result("two_sheets.ods"), "only the first is read");
    assert_near(
        &sandbox.json(&calibrate("two_sheets.xlsx --sheet doubled")),
        "calibration.levels.0.reference",
        20.0,
        0.0,
    );
}

#[test]
fn dates_nulls_and_damage_are_refused() {
    let sandbox = Sandbox::new();
    sandbox
        .fixture("tables/title_and_date.xlsx")
        .assert_refused(
            &calibrate("title_and_date.xlsx --sheet doubled"),
            "row 4, column `p`: \"2024-05-01",
        );
    sandbox.fixture("tables/null.parquet").assert_refused(
        &calibrate("null.parquet"),
        "row 3, column `p`: the cell is empty",
    );
    for name in ["snappy.parquet", "two_sheets.xlsx", "two_sheets.ods"] {
        let bytes = std::fs::read(sandbox.fixture(&format!("tables/{name}")).path(name)).unwrap();
        sandbox.write("cut", &bytes[..bytes.len() / 2]);
        sandbox.assert_refused(&calibrate("cut"), "error: cut: ");
    }
}

#[test]
fn a_study_may_be_saved_by_windows() {
    let sandbox = Sandbox::with_study(SENSOR);
    let clean = sandbox.json("audit study.toml");
    let text = format!("\u{feff}# Prüfstand\r\n{}", SENSOR.replace('\n', "\r\n"));
    for bytes in [
        text.as_bytes().to_vec(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"# Pr\xfcfstand\n", SENSOR.as_bytes()].concat(),
    ] {
        sandbox.write("study.toml", bytes);
        assert_eq!(
            sandbox.json("audit study.toml")["measurement"],
            clean["measurement"]
        );
    }
}

#[test]
fn an_endless_line_is_refused_at_the_limit() {
    let sandbox = Sandbox::new();
    sandbox.write("long.csv", "r,p\n".to_string() + &"1".repeat(17 << 20));
    sandbox.assert_refused(&calibrate("long.csv"), "limit of 16 MiB");
}
