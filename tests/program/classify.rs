use crate::sandbox::*;

#[test]
fn table_2_of_the_paper_is_reproduced() {
    let summary = Sandbox::with_study(include_str!("../../experiments/pmfs.toml"))
        .text("classify study.toml");
    let words = summary.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        words.contains(
            "WVR 0.50 0.60 0.60 UVR 0.33 0.51 0.51 SDM 0.50 0.60 0.56 H 0.81 0.84 0.50 H* 0.75 \
             0.69 0.29 IQV 0.75 0.84 0.65 CNV 0.50 0.60 0.40"
        ),
        "{summary}"
    );
}

#[test]
fn the_landsat_experiment_meets_its_targets_at_any_thread_count() {
    let sandbox = Sandbox::with_study(include_str!("../../experiments/landsat.toml"));
    let result = sandbox.json("classify study.toml");
    assert!(number(&result, "evaluations.0.scores.loss") <= 0.10);
    assert!(number(&result, "scores.exe") <= 0.26);
    // The QDA is calibrated in its modal class, but not in the very damp grey soil.
    assert_eq!(failed_checks(&result), ["class_ece"]);
    assert_eq!(result, sandbox.json("classify study.toml --threads 1"));
}

/// Two classes that overlap in `a`. In the region `far`, `b` has moved.
fn two_regions(model: &str, rest: &str) -> Sandbox {
    let tests =
        "tests = [{ name = 'near', fraction = 0.5 }, { name = 'far', where.region = 'far' }]";
    let sandbox = Sandbox::with_study(&format!(
        "measurand.name = 'y'\n\
         {tests}\n\
         training = {{ data = 't.csv', where.region = 'near' }}\n\
         {rest}\n\
         [model]\n\
         inputs = ['a', 'b']\n\
         {model}"
    ));
    let row = |i: usize| {
        let is_far = i >= 1000;
        let region = if is_far { "far" } else { "near" };
        let class = i % 2;
        let a = class as f64 * 1.5 + scatter(i);
        let b = scatter(i * i) + f64::from(is_far);
        format!("{region},{a},{b},{class}")
    };
    sandbox.write("t.csv", csv("region,a,b,y", 1500, row));
    sandbox
}

#[test]
fn every_kind_nears_the_best_possible_loss_names_the_shift_and_is_saved_whole() {
    for kind in ["qda", "trees", "logistic", "mlp"]
        .into_iter()
        .filter(|&kind| kind != "mlp" || cfg!(feature = "deep"))
    {
        let sandbox = two_regions(&format!("train = '{kind}'"), "");
        sandbox.text("classify study.toml --out .");
        let result: serde_json::Value = serde_json::from_str(&sandbox.read("result.json")).unwrap();
        // A quarter of each class lies in the overlap, where half are wrong.
        assert_near(&result, "scores.loss", 0.125, 0.05);
        assert_eq!(
            [0, 1].map(|i| at(&result, &format!("evaluations.1.shift.tests.{i}.shifted")).clone()),
            [false, true]
        );

        sandbox.write(
            "again.toml",
            "measurand.name = 'y'\n\
             model.saved = 'model.mlgum'\n\
             tests = [{ data = 't.csv', where.region = 'far' }]",
        );
        assert_eq!(
            sandbox.json("classify again.toml")["scores"],
            result["evaluations"][1]["scores"],
            "{kind}"
        );
        sandbox.write("new.csv", "a,b\n2.2,0\n2.2,9");
        let rows = sandbox.json("measure model.mlgum new.csv");
        assert_eq!(at(&rows, "measurements.0.modal_class"), "1");
        assert_eq!(rows["rows_outside_domain"], 1);
    }
}

#[test]
fn input_uncertainty_is_propagated_to_the_pmf() {
    let entropy = |rest| {
        number(
            &two_regions("train = 'qda'", rest).json("classify study.toml"),
            "statistics.entropy.mean",
        )
    };
    assert!(entropy("inputs.a.u = 0.5") > entropy("") + 0.1);

    // Beyond the overlap the votes are unanimous, so the PMF is the share of draws on each side.
    let sandbox = two_regions("train = 'trees'", "");
    sandbox.text("classify study.toml --out .");
    sandbox.write("new.csv", "a,b,u_a\n10.75,0,10");
    assert_near(
        &sandbox.json("measure model.mlgum new.csv --draws 4000"),
        "measurements.0.pmf.1",
        0.8413,
        0.02,
    );
}

#[test]
fn realisations_of_a_row_are_one_observation() {
    let sandbox = Sandbox::with_study(
        "measurand.name = 'y'\n\
         model = { train = 'qda', inputs = ['a'] }\n\
         training = { data = 't.csv', realisations = 'id', folds = 3 }",
    );
    let result = |copies: usize| {
        let row = |i: usize| {
            let id = i % 30;
            let class = id % 2;
            format!("{id},{},{class}", class as f64 + scatter(id))
        };
        sandbox.write("t.csv", csv("id,a,y", 30 * copies, row));
        sandbox.json("classify study.toml")
    };
    assert_eq!(result(25)["rows"], 30);
    assert_near(
        &result(25),
        "scores.cross_entropy",
        number(&result(1), "scores.cross_entropy"),
        1e-9,
    );
}

/// A row of 160 samples of a pulse. Each subject has eight rows, and odd ones beat irregularly.
#[cfg(feature = "deep")]
fn pulse_segment(i: usize) -> String {
    let subject = i / 8;
    let class = subject % 2;
    let mean_period = 10.0 + 2.0 * scatter(subject);
    let mut phase = scatter(i).abs();
    let mut beat = i * 31;
    let mut row = format!("{subject},{class}");
    for _ in 0..160 {
        let period = mean_period * (1.0 + class as f64 * 0.45 * scatter(beat * beat));
        phase += 1.0 / period;
        beat += phase as usize;
        phase = phase.fract();
        row += &format!(",{:.3}", (-30.0 * (phase - 0.4).powi(2)).exp());
    }
    row
}

#[cfg(feature = "deep")]
#[test]
fn the_network_tells_an_irregular_pulse_in_unseen_subjects_and_repeats_itself() {
    let sandbox = Sandbox::new();
    let samples: Vec<_> = (0..160).map(|i| format!("t{i}")).collect();
    let header = format!("subject,af,{}", samples.join(","));
    sandbox.write("t.csv", csv(&header, 192, pulse_segment));
    for signal in ["'autocorrelation', lags = 48", "'standardised'"] {
        let model = format!(
            "model = {{ train = 'cnn', inputs = ['t*'], depth = 3, width = 8, passes = 8, augment \
             = ['stretch'], signal = {signal} }}"
        );
        sandbox.write(
            "study.toml",
            format!(
                "{model}\n\
                 measurand.name = 'af'\n\
                 training = {{ data = 't.csv', group = 'subject', folds = 2, epochs = 80, \
                 learning_rate = 0.01 }}"
            ),
        );
        let result = sandbox.json("classify study.toml");
        assert!(
            number(&result, "scores.loss") < 0.2,
            "{signal}: {}",
            result["scores"]
        );
        assert!(number(&result, "statistics.epistemic.mean") > 0.0);
        assert_eq!(at(&result, "bootstrap.groups"), 24);
        if signal.contains("lags") {
            assert_eq!(result, sandbox.json("classify study.toml --threads 1"));
        }
    }
}

#[test]
fn bad_studies_are_refused() {
    for (from, to, said) in [
        ("'far' }]", "'mars' }]", "no row of t.csv meets `where`"),
        ("['a', 'b']", "['a', 'y']", "cannot also be an input"),
        (
            "where.region = 'near'",
            "where.y = 1",
            "cannot be learned from",
        ),
        ("'qda'", "'qda'\ntrees = 5", "which \"qda\" does not have"),
        (
            "'qda'",
            "'qda'\n[calibration]",
            "`mlgum classify` has no use for [calibration]",
        ),
    ] {
        let sandbox = two_regions("train = 'qda'", "");
        sandbox.write("study.toml", sandbox.read("study.toml").replace(from, to));
        sandbox.assert_refused("classify study.toml", said);
    }
}
