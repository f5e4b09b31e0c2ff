use crate::sandbox::*;

/// A sandbox with the sensor's calibrated model in `model.mlgum`.
fn calibrated(study: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(study);
    sandbox.text("audit study.toml --out .");
    sandbox
}

#[test]
fn a_row_gets_what_the_audit_gave_the_same_measurement() {
    let sandbox = calibrated(SENSOR);
    sandbox.write("t.csv", "x\n20\n");
    let (audit, row) = (
        sandbox.json("audit study.toml"),
        sandbox.json("measure model.mlgum t.csv")["measurements"][0].clone(),
    );
    for (name, tolerance) in [
        ("estimate", 0.003),
        ("u_physical", 0.002),
        ("u_model", 1e-5),
        ("u_combined", 0.002),
        ("interval.0", 0.01),
        ("interval.1", 0.01),
    ] {
        assert_near(&row, name, number(&audit["measurement"], name), tolerance);
    }
}

#[test]
fn columns_give_uncertainties_and_the_studys_correlation_still_holds() {
    let study = SENSOR
        .replace("2*x + 0.5", "(x + w)")
        .replace(
            "[\"x = y/2 + noise\"]",
            "[\"x = y/2 + noise\", \"w = y/2\"]",
        )
        .replace("u = 0.1", "u = \"1 %\"");
    let sandbox = calibrated(&format!(
        "{study}[inputs.w]\nvalue = 20\nhalf_width = 1\n[[correlations]]\nbetween = ['x', 'w']\nr = -0.5"
    ));
    sandbox.write("t.csv", "w,x,u_w\n30,30,0.4\n10,10,0\n10,40,0\n");
    let result = sandbox.json("measure model.mlgum t.csv");
    assert_near(
        &result,
        "measurements.0.u_physical",
        (0.09f64 + 0.16 - 0.12).sqrt(),
        1e-4,
    );
    assert_near(&result, "measurements.1.u_physical", 0.1, 1e-4);
    assert!(
        at(&result, "measurements.2.note")
            .as_str()
            .unwrap()
            .contains("combines the inputs")
    );
}

#[test]
fn the_users_columns_are_kept_as_text_and_rows_outside_the_domain_are_flagged() {
    let sandbox = calibrated(SENSOR);
    sandbox.write("t.csv", "id;x;mass;note\n007;20,5;1,5;=cmd()\n8;500;;\n");
    let table = sandbox.text("measure model.mlgum t.csv --out -");
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[0].starts_with("id,x,mass,note,mlgum_estimate,mlgum_u_physical,"));
    assert!(
        lines[1].starts_with("007,20.5,1.5,'=cmd(),4") && lines[1].contains(",false,,"),
        "{table}"
    );
    assert!(
        lines[2].starts_with("8,500,,,")
            && lines[2].contains(",true,outside the calibrated range: x,")
    );
    assert_eq!(
        sandbox
            .run("measure model.mlgum t.csv --json --check")
            .status
            .code(),
        Some(1)
    );
}

#[test]
fn parquet_carries_the_same_rows_whatever_their_number_and_order() {
    let sandbox = calibrated(SENSOR);
    let row = |i: usize| {
        format!(
            "{},{},{}\n",
            20.0 + scatter(i),
            i,
            if i == 29_999 {
                "late text".into()
            } else {
                format!("0{i}")
            }
        )
    };
    sandbox.write(
        "t.csv",
        (0..30_000).fold("x,count,code\n".to_string(), |text, i| text + &row(i)),
    );
    sandbox.text("measure model.mlgum t.csv --draws 100 --out direct.csv");
    sandbox.text("measure model.mlgum t.csv --draws 100 --out t.parquet --threads 1");
    sandbox.text("measure model.mlgum t.parquet --draws 100 --out again.csv");
    let (direct, again) = (sandbox.read("direct.csv"), sandbox.read("again.csv"));
    assert_eq!(
        (direct.lines().count(), again.lines().count()),
        (30_001, 30_001)
    );
    assert!(
        direct
            .lines()
            .zip(again.lines())
            .all(|(first, second)| second.starts_with(first))
    );

    sandbox.write("one.csv", format!("x,count,code\n{}", row(29_999)));
    assert_eq!(
        sandbox
            .text("measure model.mlgum one.csv --draws 100 --out -")
            .lines()
            .last(),
        direct.lines().last()
    );
}

#[test]
fn a_bad_row_is_refused_or_counted_and_earlier_output_survives() {
    let sandbox = calibrated(SENSOR);
    sandbox.write("t.csv", "x\n20\n");
    sandbox.text("measure model.mlgum t.csv --out result.csv");
    let earlier = sandbox.read("result.csv");
    for (row, said) in [
        ("20,", "line 3, column `u_x`: the cell is empty"),
        ("20,-1", "cannot be negative"),
        ("NA,1", "missing value"),
    ] {
        sandbox.write("t.csv", format!("x,u_x\n20,0.1\n{row}\n"));
        sandbox.assert_refused("measure model.mlgum t.csv --out result.csv", said);
        assert_eq!(
            sandbox.json("measure model.mlgum t.csv --skip-bad-rows")["rows_left_out"],
            1
        );
    }
    assert_eq!(sandbox.read("result.csv"), earlier);
}

#[test]
fn a_row_where_the_model_is_undefined_is_kept_without_numbers() {
    let sandbox = calibrated(&SENSOR.replace("2*x", "2*sqrt(x)^2"));
    sandbox.write("t.csv", "x\n-1\n20\n");
    let result = sandbox.json("measure model.mlgum t.csv");
    assert!(at(&result, "measurements.0.estimate").is_null());
    assert_eq!([&result["rows"], &result["rows_undefined"]], [2, 1]);
}

#[test]
fn a_reloaded_model_predicts_the_same_to_the_bit() {
    let common =
        "measurand.name = 'PE'\ncalibration = { data = 'builtin:ccpp', level_width = 1 }\n";
    for kind in [
        "'mlp', members = 2, logarithmic = ['PE']",
        "'polynomial', degree = 3",
    ] {
        let epochs = if kind.contains("mlp") {
            ", epochs = 3"
        } else {
            ""
        };
        let sandbox = calibrated(&format!(
            "{common}model = {{ inputs = ['AT', 'V'], train = {kind} }}\ntraining = {{ data = 'builtin:ccpp', rows = 150{epochs} }}"
        ));
        sandbox.write("again.toml", format!("{common}model.saved = 'model.mlgum'"));
        assert_eq!(
            sandbox.json("audit again.toml")["calibration"],
            sandbox.json("audit study.toml")["calibration"]
        );
    }
}

#[test]
fn a_damaged_or_newer_model_is_refused() {
    let sandbox = calibrated(SENSOR);
    let model = sandbox.read("model.mlgum");
    sandbox.write("t.csv", "x\n20\n");
    for (content, said) in [
        (
            model[..model.len() / 2].to_string(),
            "bad.mlgum: the file is damaged",
        ),
        (model.replacen("1.02", "1.03", 1), "checksum does not match"),
        (
            model.replacen("mlgum-model 2", "mlgum-model 3", 1),
            "newer than this program's 2; update mlgum",
        ),
        (SENSOR.to_string(), "not a saved mlgum model"),
    ] {
        sandbox.write("bad.mlgum", content);
        sandbox.assert_refused("measure bad.mlgum t.csv", said);
    }
}

#[test]
fn a_doubtful_column_of_uncertainties_is_never_taken_silently() {
    let sandbox = calibrated(SENSOR);
    for (table, said) in [
        ("x (K),u_x (mK)\n20,1", "is in mK"),
        ("x,u_x\nK,%\n20,1", "is in %"),
        ("x,U_x\n20,1", "expanded"),
        ("x\n20\n\"\"\n30", "line 3"),
        ("id,x\nA,<5\nB,20", "\"<5\" is not a number"),
    ] {
        sandbox.write("t.csv", table);
        sandbox.assert_refused("measure model.mlgum t.csv", said);
    }
    sandbox.write("t.csv", "id,x,u_xx\n1,20,1\nTotal,20,1");
    let result = sandbox.json("measure model.mlgum t.csv");
    assert_warns(&result, "`u_xx` is only carried along");
    assert_warns(&result, "1 summary row left out");
    sandbox.assert_refused(
        "measure model.mlgum t.csv --out ./t.csv",
        "would replace the table",
    );
}

#[test]
fn a_count_has_the_root_of_each_reading_and_a_skewed_input_a_skewed_interval() {
    let sandbox = calibrated(&SENSOR.replace("u = 0.1", "pdf = 'poisson'"));
    sandbox.write("t.csv", "x\n49");
    assert_near(
        &sandbox.json("measure model.mlgum t.csv"),
        "measurements.0.u_physical",
        14.0,
        0.01,
    );
    let sandbox = calibrated(&SENSOR.replace("u = 0.1", "u = 10\npdf = 'log-normal'"));
    sandbox.write("t.csv", "x\n20");
    assert_near(
        &sandbox.json("measure model.mlgum t.csv"),
        "measurements.0.interval.0",
        14.17,
        1.5,
    );
}

#[test]
fn only_rows_near_a_kink_are_drawn_unless_all_are_asked_for() {
    let sandbox = calibrated(&SENSOR.replace("2*x", "2*abs(x)"));
    sandbox.write("t.csv", "x\n20\n0\n30\n");
    let summary = sandbox.text("measure model.mlgum t.csv --out t2.csv");
    assert!(summary.contains("2 rows linear, 1 drawn"), "{summary}");
    for (flags, linear) in [
        ("--threads 1", 2),
        ("--probe=false", 0),
        ("--draws 2000", 0),
        ("--draws 2000 --probe", 2),
    ] {
        let result = sandbox.json(&format!("measure model.mlgum t.csv {flags}"));
        assert_eq!(result["rows_linear"], linear, "{flags}");
        assert_eq!(result["rows_drawn"], 3 - linear, "{flags}");
        assert_near(&result, "measurements.0.u_physical", 0.2, 1e-4);
        let folded = 0.2 * (1.0 - std::f64::consts::FRAC_2_PI).sqrt();
        assert_near(&result, "measurements.1.u_physical", folded, 0.002);
    }
}

#[test]
fn a_released_model_is_probed_only_on_request() {
    let sandbox = Sandbox::new();
    sandbox.fixture("format-1/polynomial.mlgum");
    sandbox.fixture("format-1/readings.csv");
    let drawn = sandbox.json("measure polynomial.mlgum readings.csv");
    let probed = sandbox.json("measure polynomial.mlgum readings.csv --probe");
    assert_eq!(drawn["rows_linear"], 0);
    assert_eq!(probed["measurements"][0]["draws"], 0);
    let key = "measurements.0.u_physical";
    assert_near(
        &probed,
        key,
        number(&drawn, key),
        0.01 * number(&drawn, key),
    );
}
