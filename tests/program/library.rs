//! The library: settings in Rust give what a study file or flags give, and results are typed.

use crate::sandbox::{Sandbox, csv, number};
use mlgum::ndarray::{Array2, ArrayView2, Axis};
use mlgum::results::CheckKind;
use mlgum::settings::*;
use mlgum::unc::{self, Inspection, Method, Netcdf};
use mlgum::{CalibratedModel, Calibration, Columns, Destination, ErrorKind, Model, Options};
use mlgum::{Report, Result, Scoring, Study, Table, parts};
use serde_json::Value;

type Job = fn(&Study, &Options) -> Result<Report>;

/// Without what says where the settings came from.
fn figures(mut result: Value) -> Value {
    result["provenance"].take();
    result["title"].take();
    result
}

fn assert_same_as_file(job: Job, built: StudyBuilder, file: &str) -> Report {
    let options = Options::default();
    let report = job(&built.build().unwrap(), &options).unwrap();
    let expected = job(&Study::parse(file, ".").unwrap(), &options).unwrap();
    assert_eq!(figures(report.json()), figures(expected.json()));
    report
}

#[test]
fn a_built_budget_is_that_of_its_file() {
    let voltage = Input::default()
        .unit("V")
        .component(
            "scatter",
            Uncertainty::observations(&[9.9, 10.0, 10.2, 10.1, 9.8]),
        )
        .component(
            "meter",
            Uncertainty::half_width(Size::percent(0.7)).pdf(Pdf::Triangular),
        );
    let current = Uncertainty::expanded(0.02, 2.0).dof(f64::INFINITY);
    let built = Study::builder()
        .model(ModelSource::equations(&["P = V*I*gain"]))
        .input("V", voltage)
        .input("I", Input::new(2.0).unit("A").uncertainty(current))
        .input("gain", Uncertainty::bounds(0.99, 1.01))
        .correlation(&["V.meter", "I"], 0.5)
        .limits("P", Limits::default().upper(21.0).guard_factor(1.0))
        .output_unit("P", "W")
        .propagation(Propagation::default().draws(20_000).coverage(0.9));
    let file = r#"
        model.equations = ["P = V*I*gain"]
        inputs.V.unit = "V"
        inputs.V.components = [
            { name = "scatter", observations = [9.9, 10.0, 10.2, 10.1, 9.8] },
            { name = "meter", half_width = "0.7 %", pdf = "triangular" },
        ]
        inputs.I = { value = 2, unit = "A", expanded = 0.02, k = 2, dof = "inf" }
        inputs.gain.bounds = [0.99, 1.01]
        correlations = [{ between = ["V.meter", "I"], r = 0.5 }]
        limits.P = { upper = 21, guard_factor = 1 }
        units.P = "W"
        propagation = { draws = 20000, coverage = 0.9 }
    "#;
    let report = assert_same_as_file(mlgum::budget, built, file);
    let budget = report.budget().unwrap();
    let power = budget.output("P").unwrap();
    assert_eq!(power.gum.u, Some(number(&report.json(), "outputs.P.gum.u")));
    assert!(power.interval.contains(20.0));
    assert_eq!(power.components.len(), 4);
    assert!(power.conformity.as_ref().unwrap().accepted);
    assert!(
        budget
            .output("p")
            .unwrap_err()
            .to_string()
            .contains("did you mean `P`")
    );
    assert_eq!(report.audit().unwrap_err().kind(), ErrorKind::Setting);
}

#[test]
fn a_built_audit_is_that_of_its_file() {
    let noise = Input::new(0.0).u(0.05);
    let searched = Study::builder()
        .model(ModelSource::train(Learner::Polynomial))
        .search(Search::grid().degree(&[1, 2]));
    let built = Study::builder()
        .model(ModelSource::train(Learner::Linear).inputs(&["x"]))
        .measurand("y")
        .simulation(Simulation::equations(&["x = 2*y + e"]).draw("e", noise))
        .training(Training::simulate(0.0..=10.0, 1.0, 20))
        .calibration(CalibrationRows::simulate(0.0..=10.0, 2.0, 40).line(Weighting::Ordinary))
        .conventional(&["y = x/2"])
        .input("x", Input::new(10.0).u(0.4))
        .measurement(
            FurtherMeasurement::new("low")
                .value("x", 4.0)
                .reference(2.0),
        )
        .measurement(FurtherMeasurement::new("far").value("x", 90.0))
        .propagation(Propagation::default().draws(20_000))
        .verdict(Criteria::default().target(0.5))
        .stage("line", Study::builder())
        .stage("searched", searched);
    let file = r#"
        model = { train = "linear", inputs = ["x"] }
        measurand.name = "y"
        simulation = { equations = ["x = 2*y + e"], draws.e = { value = 0, u = 0.05 } }
        training.simulate = { from = 0, to = 10, step = 1, instances = 20 }
        calibration.simulate = { from = 0, to = 10, step = 2, instances = 40 }
        calibration.line = "ordinary"
        conventional.equations = ["y = x/2"]
        inputs.x = { value = 10, u = 0.4 }
        measurements = [
            { name = "low", values.x = 4, reference = 2 },
            { name = "far", values.x = 90 },
        ]
        propagation.draws = 20000
        verdict.target = 0.5
        stages = [
            { name = "line" },
            { name = "searched", model.train = "polynomial", search.degree = [1, 2] },
        ]
    "#;
    let report = assert_same_as_file(mlgum::audit, built, file);
    let stages = report.stages().unwrap();
    assert_eq!(stages.len(), 2);
    assert_eq!(stages[1], report.audit().unwrap());
    let linear = &stages[0];
    let low = linear
        .measurements
        .iter()
        .find(|found| found.name == "low")
        .unwrap();
    assert!((low.estimate - 2.0).abs() < 0.02);
    assert_eq!(low.reference.as_ref().unwrap().estimate, 2.0);
    assert!((low.u_physical - 0.2).abs() < 0.01);
    assert!((low.u_model - 0.025).abs() < 0.01);
    let mut failures = linear.verdict.failures();
    let domain = failures
        .find(|check| check.kind == CheckKind::Domain)
        .unwrap();
    assert_eq!(domain.measurement.as_deref(), Some("far"));
}

#[test]
fn a_built_classification_is_that_of_its_file() {
    let built = Study::builder()
        .model(ModelSource::train(Learner::Qda).inputs(&["p5_*"]))
        .measurand("label")
        .training(Training::data(Table::file("builtin:landsat")).only("split", &["train"]))
        .test(TestSet::default().name("later").only("split", &["test"]))
        .scores(
            ScoreSettings::default()
                .star(&[Statistic::Wvr])
                .coverage(0.9),
        );
    let file = r#"
        model = { train = "qda", inputs = ["p5_*"] }
        measurand.name = "label"
        training = { data = "builtin:landsat", where.split = "train" }
        tests = [{ name = "later", where.split = "test" }]
        scores = { star = "wvr", coverage = 0.9 }
    "#;
    let report = assert_same_as_file(mlgum::classify, built, file);
    let assessment = report.classification().unwrap().assessment;
    assert_eq!(assessment.rows, 2000);
    assert_eq!(
        assessment.scores.unwrap().loss,
        number(&report.json(), "scores.loss")
    );

    let landsat = Table::file("builtin:landsat");
    let options = Options::default();
    let measured = mlgum::measure(
        &report.model().unwrap(),
        &landsat,
        &Destination::None,
        &options,
    );
    let readings = measured.unwrap().readings().unwrap();
    let class = readings.first[0].class.as_ref().unwrap();
    assert!((class.pmf.iter().map(|(_, p)| p).sum::<f64>() - 1.0).abs() < 1e-12);
    assert_eq!(readings.first[0].quantity, None);
}

#[test]
fn calibration_and_scoring_have_the_settings_of_their_commands() {
    let sandbox = Sandbox::new();
    let row = |i: usize| {
        let reference = i as f64 / 20.0;
        let prediction = reference + (i as f64).sin() / 10.0;
        let p = (1 + i % 9) as f64 / 10.0;
        let label = if i % 7 < i % 9 { "wet" } else { "dry" };
        format!(
            "{reference},{prediction},0.01,g{},{p},{:.1},{label}",
            i % 25,
            1.0 - p
        )
    };
    sandbox.write("t.csv", csv("r,p,u_r,site,is_wet,is_dry,truth", 400, row));
    let table = Table::file(sandbox.path("t.csv"));
    let options = Options::default().seed(3).threads(1);

    let calibration = Calibration::new("r", "p")
        .level_width(2.0)
        .line(Weighting::Ordinary)
        .min_instances(3)
        .u_reference_column("u_r")
        .group("site")
        .target(Size::percent(5.0))
        .bias(0.1)
        .coverage(0.9)
        .unit("kg");
    let expected = sandbox.json(
        "calibrate t.csv --reference r --prediction p --level-width 2 --line ordinary --seed 3 \
         --min-instances 3 --u-reference u_r --group site --target 5% --bias 0.1 --coverage 0.9 \
         --unit kg",
    );
    let found = mlgum::calibrate(&table, &calibration, &options)
        .unwrap()
        .json();
    assert_eq!(
        found["provenance"]["settings"],
        expected["provenance"]["settings"]
    );
    assert_eq!(figures(found), figures(expected));

    let scoring = Scoring::default()
        .label("truth")
        .classes(["wet", "dry"])
        .prefix("is_")
        .group("site")
        .by("truth")
        .votes(10.0)
        .area_column("u_r")
        .alpha(0.3)
        .star([Statistic::Sdm])
        .clip(0.001)
        .coverage(0.8)
        .max_ece(0.2)
        .max_loss(0.4);
    let expected = sandbox.json(
        "score t.csv --label truth --classes wet,dry --prefix is_ --group site --by truth --seed 3 \
         --votes 10 --area u_r --alpha 0.3 --star sdm --clip 0.001 --coverage 0.8 --max-ece 0.2 \
         --max-loss 0.4",
    );
    let found = mlgum::score(&table, &scoring, &options).unwrap().json();
    assert_eq!(
        found["provenance"]["settings"],
        expected["provenance"]["settings"]
    );
    assert_eq!(figures(found), figures(expected));
}

/// y = x/2, for x of at most `limit`.
struct Half {
    names: [String; 2],
    limit: f64,
}

fn half(limit: f64) -> Half {
    let names = ["x".into(), "y".into()];
    Half { names, limit }
}

impl Model for Half {
    fn inputs(&self) -> &[String] {
        &self.names[..1]
    }

    fn outputs(&self) -> &[String] {
        &self.names[1..]
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        if rows.iter().any(|&x| x > self.limit) {
            return Err(mlgum::Error::new("x is too large"));
        }
        Ok((&rows.column(0) / 2.0).insert_axis(Axis(1)))
    }
}

/// Readings x of 2y + 2, with errors of ±0.2, at six references and on twelve devices.
fn sensor() -> Table {
    let references: Vec<f64> = (0..120).map(|i| f64::from(i / 20)).collect();
    let errors = [0.2, -0.2].iter().cycle();
    let readings = references
        .iter()
        .zip(errors)
        .map(|(y, error)| 2.0 * y + 2.0 + error);
    let devices: Vec<_> = (0..120).map(|i| format!("device {}", i / 2 % 12)).collect();
    let columns = Columns::new()
        .with("x", readings.collect::<Vec<_>>())
        .with("y", references)
        .with("device", devices);
    columns.try_into().unwrap()
}

fn audit_of(model: Half) -> Result<Report> {
    let study = Study::builder()
        .calibration(CalibrationRows::data(sensor()).group("device"))
        .build()?;
    mlgum::audit(&study.with_model(model), &Options::default())
}

#[test]
fn a_callers_model_measures_after_its_audit_and_after_a_restart() {
    let report = audit_of(half(100.0)).unwrap();
    let bytes = report.model_bytes().unwrap();
    let rejoined = CalibratedModel::from_bytes_with(&bytes, "kept", half(100.0)).unwrap();
    let readings = Table::from_columns(&[("x", &[8.0; 1500]), ("u_x", &[0.4; 1500])]).unwrap();
    for model in [report.model().unwrap(), rejoined] {
        let (rows, report) =
            mlgum::measure_columns(&model, &readings, &Options::default()).unwrap();
        assert!((rows.numbers("estimate").unwrap()[1499] - 3.0).abs() < 1e-9);
        assert_eq!(rows.lines().last(), Some(&1500));
        let found = report.readings().unwrap();
        assert_eq!((found.rows, found.first.len()), (1500, 1000));
        let first = found.first[0].quantity.as_ref().unwrap();
        assert!((first.u_physical - 0.2).abs() < 0.002);
        assert!((first.u_model - 0.1).abs() < 0.02);
    }

    let alone = CalibratedModel::from_bytes(&bytes, "kept").unwrap_err();
    assert_eq!(alone.kind(), ErrorKind::Model);
    let of_column = mlgum::calibrate(&sensor(), &Calibration::new("y", "x"), &Options::default());
    let foreign = of_column.unwrap().model_bytes().unwrap();
    let refusal = CalibratedModel::from_bytes_with(&foreign, "kept", half(100.0)).unwrap_err();
    assert!(refusal.to_string().contains("use `from_bytes`"));
}

#[test]
fn parts_merge_to_the_scores_of_the_whole() {
    let part = |lines: std::ops::Range<u64>| {
        let wet: Vec<_> = lines.clone().map(|line| (line % 8) as f64 / 8.0).collect();
        let truth: Vec<_> = lines.clone().map(|line| line % 3 == 0).collect();
        let columns = Columns::new().with("p", wet).with("truth", truth);
        Table::try_from(columns.at_lines(lines.collect())).unwrap()
    };
    let scoring = Scoring::default().label("truth").clip(0.01);
    let options = Options::default();
    let head = part(1..31);
    let mut summary = parts::Summary::default();
    for own in [part(31..101), part(1..31)] {
        let sent = parts::score(&head, &own, &scoring, &options)
            .unwrap()
            .to_bytes()
            .unwrap();
        summary
            .merge(parts::Summary::from_bytes(&sent).unwrap())
            .unwrap();
    }
    let merged = parts::conclude_scoring(&head, summary, &scoring, &options).unwrap();
    assert!(merged.scored_rows().is_err());
    let merged = merged.classification().unwrap().assessment;
    let whole = mlgum::score(&part(1..101), &scoring, &options).unwrap();
    let whole = whole.classification().unwrap().assessment;
    assert_eq!(merged.rows, 100);
    assert_eq!(merged.confusion, whole.confusion);
    assert_eq!(merged.conformal, whole.conformal);
}

#[test]
fn unc_gives_the_figures_of_its_command() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/experiments/ideal-gas.nc");
    let sandbox = Sandbox::new();
    sandbox.write("gas.nc", std::fs::read(path).unwrap());
    let expected = sandbox.json("unc propagate gas.nc --equation V=n*T/p --mean x --draws 200");
    let gas = Netcdf::file(path).named("gas.nc");
    let volume = unc::Propagation::equations(&["V=n*T/p"])
        .mean(&["x"])
        .draws(200);
    let out = sandbox.path("V.nc");
    let options = Options::default();
    let report = unc::propagate(&gas, &volume, Some(&out), &options).unwrap();
    assert_eq!(report.json(), expected);

    let found = report.propagated().unwrap();
    assert_eq!(found.method, Method::MonteCarlo);
    let written = Netcdf::file(&out);
    let shown = unc::show(&written, &Inspection::default().variable("V"), &options).unwrap();
    assert_eq!(
        shown.inventory().unwrap().variables[0].total,
        found.variables[0].total
    );
    let refusal = unc::propagate(&written, &volume, Some(&out), &options).unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("would replace the file that is read")
    );
}

#[test]
fn an_error_has_the_kind_of_what_must_change() {
    use ErrorKind::{Data, Io, Setting};
    let options = Options::default();
    let calibrate = |table: Table, settings| mlgum::calibrate(&table, &settings, &options);
    let usual = || Calibration::new("y", "x");
    let score = |settings| mlgum::score(&sensor(), &settings, &options);
    let budget = |equation: &str, u: f64| {
        let study = Study::builder().model(ModelSource::equations(&[equation]));
        mlgum::budget(&study.input("x", Input::new(1.0).u(u)).build()?, &options)
    };
    let holed = Table::from_columns(&[("x", &[1.0, f64::NAN]), ("y", &[1.0, 2.0])]).unwrap();
    let on_holed = Study::builder()
        .calibration(CalibrationRows::data(holed))
        .build()
        .unwrap();
    let not_netcdf = Netcdf::file(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));
    let cases = [
        (
            calibrate(sensor(), usual().coverage(95.0)),
            Setting,
            "`coverage` cannot be 95",
        ),
        (
            calibrate(sensor(), usual().level_width(f64::NAN)),
            Setting,
            "above 0",
        ),
        (
            calibrate(sensor(), usual().target(Size::percent(-1.0))),
            Setting,
            "not negative",
        ),
        (
            calibrate(sensor(), usual().group("devise")),
            Data,
            "no column `devise`",
        ),
        (
            calibrate(Table::file("absent.csv"), usual()),
            Io,
            "cannot read absent.csv",
        ),
        (
            score(Scoring::default().star([Statistic::Entropy])),
            Setting,
            "`star` cannot have",
        ),
        (budget("y = x", f64::NAN), Setting, "`u` must be"),
        (budget("y = x +", 1.0), ErrorKind::Model, "y = x +"),
        (budget("y = z", 1.0), ErrorKind::Model, "`z`"),
        (audit_of(half(5.0)), ErrorKind::Model, "x is too large"),
        (
            mlgum::audit(&on_holed.with_model(half(5.0)), &options),
            Data,
            "calibration.data, row 2",
        ),
        (
            unc::show(&not_netcdf, &Inspection::default(), &options),
            Data,
            "as NetCDF",
        ),
    ];
    for (outcome, kind, said) in cases {
        let error = outcome.unwrap_err();
        assert!(error.to_string().contains(said), "{error}");
        assert_eq!(error.kind(), kind, "{error}");
    }
}
