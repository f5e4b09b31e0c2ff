//! Rows that come in an order or in groups, and the spectra of few samples.

use crate::sandbox::*;

const MODEL: &str = r#"
model = { train = "linear", inputs = ["x"] }
measurand.name = "y"
inputs.x = { value = 5, u = 0.5 }
propagation.draws = 2000
"#;

fn study(training: &str, calibration: &str) -> String {
    format!(
        "{MODEL}[training]\ndata = \"t.csv\"\n{training}\n\
         [calibration]\nfraction = 0.3\n{calibration}\n"
    )
}

/// 480 hours from 1 March, in no order. From the 15th on, the references are 1 higher.
fn hourly() -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |line: usize| {
        let hour = line * 77 % 480;
        let day = 1 + hour / 24;
        let y = hour % 11;
        let x = y as f64 + 0.05 * scatter(hour) - f64::from(day >= 15);
        format!(
            "{day:02}/03/2004,{:02}.00.00,{},{x},{y}\n",
            hour % 24,
            hour % 3
        )
    };
    let rows: String = (0..480).map(row).collect();
    sandbox.write("t.csv", format!("Date,Time,unit,x,y\n{rows}"));
    sandbox
}

#[test]
fn with_time_the_latest_rows_calibrate() {
    let sandbox = hourly();
    let time = r#"time = ["Date", "Time"]"#;
    for (training, calibration) in [(time, ""), ("folds = 4", time), ("group = \"unit\"", time)] {
        sandbox.write("study.toml", study(training, calibration));
        let result = sandbox.json("audit study.toml");
        // The model saw none of the last six days, so all of their step is its error.
        assert_near(&result, "calibration.rmse", 1.0, 0.01);
        assert_near(&result, "identification.rows", 336.0, 0.0);
    }
    sandbox.write("study.toml", study("time = \"none\"", ""));
    let mixed = sandbox.json("audit study.toml");
    assert!(number(&mixed, "calibration.rmse") < 0.6);
}

#[test]
fn a_time_that_cannot_be_used_is_refused() {
    let sandbox = hourly();
    for (training, calibration, said) in [
        ("time = \"Dat\"", "", "there is no column `Dat`"),
        ("time = \"Time\"", "", "is not a date"),
        (
            "time = [\"Date\", \"Time\", \"unit\"]",
            "",
            "names 3 columns",
        ),
        ("time = \"Date\"", "time = \"row\"", "two kinds of `time`"),
        (
            "time = \"Date\"\ndates = \"month_first\"",
            "",
            "has the day first",
        ),
    ] {
        sandbox.write("study.toml", study(training, calibration));
        sandbox.assert_refused("audit study.toml", said);
    }
    sandbox.text("audit study.toml --dates day_first");
}

#[test]
fn three_groups_can_be_split() {
    let sandbox = hourly();
    for validation in ["validation = 0.2", "folds = 5"] {
        sandbox.write("study.toml", study(validation, "group = \"unit\""));
        let result = sandbox.json("audit study.toml");
        assert_near(&result, "identification.rows", 320.0, 0.0);
        assert_warns(&result, "only the group");
    }
}

#[test]
fn rows_with_a_code_for_a_missing_value_are_left_out() {
    let sandbox = hourly();
    let coded = "21/03/2004,00.00.00,0,-200,3\n21/03/2004,01.00.00,0,3,-999\n";
    sandbox.write("t.csv", sandbox.read("t.csv") + coded);
    sandbox.write("study.toml", study("missing = [-200, -999]", ""));
    let result = sandbox.json("audit study.toml --out o");
    assert_warns(&result, "2 rows with a missing value left out");
    // `measure` does not read the references.
    let measured = sandbox.json("measure o/model.mlgum t.csv --missing -200,-999");
    assert_near(&measured, "rows_left_out", 1.0, 0.0);
}

#[test]
fn an_ordinary_spectrum_is_in_the_domain_and_one_with_a_new_band_is_not() {
    const CHANNELS: usize = 120;
    let absorbance = |level: f64, sample: usize, channel: usize| {
        let band = (-((channel as f64 - 40.0) / 30.0).powi(2)).exp();
        level * band + 0.01 * scatter((sample * CHANNELS + channel).pow(2) % 100_003)
    };
    let names: Vec<_> = (0..CHANNELS).map(|channel| format!("c{channel}")).collect();
    let mut table = format!("y,{}\n", names.join(","));
    for sample in 0..30 {
        let level = (sample % 5) as f64;
        let values =
            (0..CHANNELS).map(|channel| format!(",{}", absorbance(level, sample, channel)));
        table += &format!("{level}{}\n", values.collect::<String>());
    }
    let failed = |new_band: f64| {
        let input = |channel: usize| {
            let extra = if (90..100).contains(&channel) {
                new_band
            } else {
                0.0
            };
            let value = absorbance(4.0, 99, channel) + extra;
            format!("c{channel} = {{ value = {value}, u = 0.001 }}\n")
        };
        let sandbox = Sandbox::with_study(&format!(
            "model.equations = [\"y = c40 + 0*({})\"]\nmeasurand.name = \"y\"\n\
             calibration.data = \"t.csv\"\npropagation.draws = 2000\n[inputs]\n{}",
            names.join("+"),
            (0..CHANNELS).map(input).collect::<String>()
        ));
        sandbox.write("t.csv", &table);
        let result = sandbox.json("audit study.toml");
        failed_checks(&result).contains(&"domain")
    };
    assert!(!failed(0.0));
    assert!(failed(0.3));
}
