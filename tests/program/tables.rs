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
        "brotli.parquet",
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

const WORKBOOKS: [&str; 3] = ["formats.xlsx", "formats.xls", "formats.ods"];

/// A sandbox with `clean.csv`, its model `m/model.mlgum`, and these fixtures.
fn calibrated(fixtures: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for name in fixtures.iter().chain(&["clean.csv"]) {
        sandbox.fixture(&format!("tables/{name}"));
    }
    sandbox.json(&calibrate("clean.csv --out m"));
    sandbox
}

#[test]
fn a_workbook_is_read_as_it_is_shown() {
    let sandbox = calibrated(&WORKBOOKS);
    for name in WORKBOOKS {
        let table = format!("{name} --sheet Sheet");
        let carried = sandbox.text(&format!("measure m/model.mlgum {table} --out -"));
        assert!(carried.contains(",22:00:00,30:05:00,7%,93%,"), "{carried}");
        sandbox.assert_refused(
            &calibrate(&format!("{table} --u-reference share")),
            "row 2, column `share`: \"7%\" is a percentage",
        );
        let scored = sandbox.json(&format!("score {table} --classes share,rest --out s"));
        assert_near(
            &scored,
            "evaluations.0.totals.1.expected",
            24.0 * 0.07,
            1e-9,
        );
    }
}

#[test]
fn a_workbooks_own_dates_give_the_time() {
    let sandbox = calibrated(&WORKBOOKS);
    // 2024-03-01 is day 19 783 since 1970. The rows start at 22:00, and are 7 hours apart.
    let first = 19_783.0 + 22.0 / 24.0;
    for name in WORKBOOKS {
        for time in ["moment", "day,clock"] {
            let result = sandbox.json(&calibrate(&format!("{name} --sheet Sheet --time {time}")));
            assert_near(&result, "calibration.drift.first", first, 1e-9);
            assert_near(
                &result,
                "calibration.drift.last",
                first + 23.0 * 7.0 / 24.0,
                1e-9,
            );
        }
    }
}

#[test]
fn a_column_on_another_sheet_is_said_to_be_there() {
    let sandbox = Sandbox::new();
    sandbox.fixture("tables/formats.xls");
    sandbox.assert_refused(&calibrate("formats.xls"), "the sheet `Sheet` has it");
}

#[test]
fn parquet_decimals_ignore_the_decimal_mark() {
    let sandbox = calibrated(&["decimal.parquet"]);
    assert_eq!(
        sandbox.json(&calibrate("decimal.parquet --decimal comma"))["calibration"],
        sandbox.json(&calibrate("clean.csv"))["calibration"]
    );
}

#[test]
fn a_folder_of_parquet_files_is_one_table() {
    let sandbox = calibrated(&["snappy.parquet"]);
    let partitioned = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/tables/partitioned"
    );
    let place = |part: &str, name: &str| {
        std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
        std::fs::copy(
            format!("{partitioned}/{part}/part-0.parquet"),
            sandbox.path(name),
        )
        .unwrap();
    };
    place("site=007", "all/run=10/site=007/0.parquet");
    place("site=north%20lab", "all/run=2/site=north%20lab/0.parquet");
    sandbox.write("all/_SUCCESS", "");
    let measured = sandbox.text("measure m/model.mlgum all --out -");
    let rows: Vec<_> = measured.lines().collect();
    assert_eq!(rows.len(), 25);
    assert!(rows[0].starts_with("r,p,run,site,"));
    assert!(rows[1].contains(",2,north lab,") && rows[24].contains(",10,007,"));

    std::fs::rename(
        sandbox.path("snappy.parquet"),
        sandbox.path("all/z.parquet"),
    )
    .unwrap();
    sandbox.assert_refused(&calibrate("all"), "`z.parquet` has the columns");
    sandbox.assert_refused(&calibrate("m"), "is not Parquet");
}

#[test]
fn a_well_known_code_is_flagged_by_measure_and_refused_elsewhere() {
    let sandbox = calibrated(&[]);
    sandbox.write("coded.csv", sandbox.read("clean.csv") + "20,-999\n");
    let measured = sandbox.json("measure m/model.mlgum coded.csv");
    assert_eq!(at(&measured, "measurements.24.outside_domain"), true);
    let note = at(&measured, "measurements.24.note").to_string();
    assert!(note.contains("-999 is a well-known code"), "{note}");

    for command in [
        &calibrate("coded.csv"),
        "verify m/model.mlgum coded.csv --reference r",
    ] {
        sandbox.assert_refused(command, "line 26, column `p`: -999 is a well-known code");
        let declared = sandbox.json(&format!("{command} --missing -999"));
        assert_warns(&declared, "1 row with a missing value left out");
        assert_warns(
            &sandbox.json(&format!("{command} --missing none")),
            "stands far",
        );
    }
    let study = "[model]\nequations = [\"y = p\"]\n[propagation]\ndraws = 1000\n\
                 [inputs.p]\nobservations = { file = \"coded.csv\", column = \"p\" }";
    sandbox.write("study.toml", study);
    sandbox.assert_refused("budget study.toml", "`missing = [-999]`");
    sandbox.write("study.toml", study.replace(" }", ", missing = [] }"));
    assert_warns(&sandbox.json("budget study.toml"), "stands far");
}

#[test]
fn scored_rows_with_a_class_plus_and_a_group_na_can_be_scored_again() {
    let sandbox = Sandbox::new();
    let rows = "region,+,-ve,truth\nNA,0.9,0.1,+\nNA,0.2,0.8,-ve\nEU,0.4,0.6,+\nEU,0.7,0.3,+\n";
    sandbox.write("t.csv", rows);
    let first = sandbox.json("score t.csv --label truth --by region --out s");
    assert_warns(&first, "\\\"NA\\\" in column `region`, first on line 2");
    let again = sandbox.json("score s/tables/rows.csv --label truth --by region");
    assert_eq!(at(&again, "evaluations.0.by_group.1.name"), "NA");
    assert_eq!(
        at(&again, "evaluations.0.totals"),
        at(&first, "evaluations.0.totals")
    );
}

#[test]
fn the_index_of_a_pandas_frame_is_no_class() {
    let sandbox = Sandbox::new();
    for index in ["Unnamed: 0", "__index_level_0__"] {
        sandbox.write("t.csv", format!("{index},a,b\n1,0.9,0.1\n0,0.2,0.8\n"));
        let totals = at(&sandbox.json("score t.csv"), "evaluations.0.totals").clone();
        assert_eq!(totals.as_array().unwrap().len(), 2);
    }
}
