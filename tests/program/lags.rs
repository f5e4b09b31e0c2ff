//! Models with memory.

use crate::sandbox::*;
use mlgum::ndarray::{Array2, ArrayView2, Axis, aview1};
use mlgum::{Columns, Model, Options, Study, Table};
use serde_json::Value;

/// Of x[-2], x[-1] and x. They sum to 4, and their squares to 14.
const WEIGHTS: [f64; 3] = [2.0, -1.0, 3.0];
const NOISE: f64 = 0.01;

const STUDY: &str = r#"
[model]
train = "linear"
lags = 2

[measurand]
name = "y"

[training]
data = "rows.csv"
time = "t"

[calibration]
fraction = 0.4

[propagation]
draws = 20_000
sampling = "sobol"

[inputs.x]
value = 0.5
components = [
    { name = "offset", u = 0.1 },
    { name = "noise", u = 0.2, effect = "random" },
]
"#;

/// A row of t, x and y for each time from 0. The first two have no known past.
fn series(count: usize, seed: u64) -> Vec<String> {
    let x = normal(count + 2, seed);
    let errors = normal(count, seed + 1000);
    let row = |t: usize| {
        let exact: f64 = WEIGHTS.iter().zip(&x[t..]).map(|(w, x)| w * x).sum();
        format!("{t},{},{}", x[t + 2], exact + NOISE * errors[t])
    };
    (0..count).map(row).collect()
}

fn table(header: &str, rows: &[String]) -> String {
    csv(header, rows.len(), |i| rows[i].clone())
}

fn sandbox_of(study: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(study);
    sandbox.write("rows.csv", table("t,x,y", &series(400, 1)));
    sandbox
}

fn audited(study: &str) -> (Sandbox, Value) {
    let sandbox = sandbox_of(study);
    let audit = sandbox.json("audit study.toml --out o");
    (sandbox, audit)
}

/// The offset is common to the three readings, and their noise is independent.
fn u_physical() -> f64 {
    (4.0 * 0.1f64).hypot(14f64.sqrt() * 0.2)
}

#[test]
fn systematic_components_are_common_to_a_window_and_random_ones_independent() {
    let (sandbox, audit) = audited(STUDY);
    assert_near(&audit, "measurement.estimate", 4.0 * 0.5, 0.01);
    assert_near(&audit, "measurement.u_physical", u_physical(), 0.005);
    assert_near(&audit, "measurement.u_scatter", NOISE, 0.003);
    assert_eq!(at(&audit, "rows_without_window"), 2);
    assert!(sandbox.read("o/report.html").contains("2 earlier rows"));

    sandbox.write("new.csv", "t,x\n400,1\n401,0.5\n402,-1\n");
    let measured = sandbox.json("measure o/model.mlgum new.csv");
    assert_near(&measured, "measurements.2.estimate", -1.5, 0.02);
    assert_near(&measured, "measurements.2.u_physical", u_physical(), 0.02);

    // A column scales the components of each reading: only the oldest is uncertain here.
    sandbox.write("new.csv", "t,x,u_x\n400,1,0.3\n401,0.5,0\n402,-1,0\n");
    let measured = sandbox.json("measure o/model.mlgum new.csv");
    assert_near(&measured, "measurements.2.u_physical", 2.0 * 0.3, 0.01);
}

#[test]
fn a_measurement_may_list_its_earlier_readings() {
    let stating = |list| STUDY.replace("value = 0.5", &format!("value = 0.5\nearlier = {list}"));
    let (_, audit) = audited(&stating("[1, -1]"));
    assert_near(&audit, "measurement.estimate", 2.0 + 1.0 + 1.5, 0.01);
    sandbox_of(&stating("[1]")).assert_refused("audit study.toml", "give one for each");
    sandbox_of(&stating("[1, -1]").replace("lags = 2", ""))
        .assert_refused("audit study.toml", "takes `earlier`");
}

#[test]
fn no_window_spans_a_gap_a_missing_value_or_two_groups() {
    let mut rows = Vec::new();
    for (first, second) in series(200, 1).into_iter().zip(series(200, 2)) {
        rows.extend([format!("a,{first}"), format!("b,{second}")]);
    }
    rows[301] = "b,150,-200,0".into();
    rows.remove(100);
    let keys = "time = \"t\"\ngroup = \"device\"\nmissing = [-200]";
    let sandbox = Sandbox::with_study(&STUDY.replace("time = \"t\"", keys));
    sandbox.write("rows.csv", table("device,t,x,y", &rows));
    let audit = sandbox.json("audit study.toml --out o");
    // Two at the start of each device, two after the gap, and two after the missing value.
    assert_eq!(at(&audit, "rows_without_window"), 8);
    assert_near(&audit, "calibration.rmse", NOISE, 0.003);

    let measured = sandbox.json("measure o/model.mlgum rows.csv --missing -200");
    assert_eq!(at(&measured, "rows_without_window"), 8);
    assert_eq!(at(&measured, "rows"), 398);
    assert_eq!(at(&measured, "measurements.3.estimate"), &Value::Null);
    assert_eq!(at(&measured, "measurements.3.outside_domain"), true);
    let reference = rows[4].rsplit(',').next().unwrap().parse().unwrap();
    assert_near(&measured, "measurements.4.estimate", reference, 5.0 * NOISE);
}

#[test]
fn a_long_series_is_verified_across_batches_and_from_sparse_references() {
    let (sandbox, _) = audited(&STUDY.replace("time = \"t\"", "time = \"row\""));
    let mut rows = series(1100, 5);
    sandbox.write("later.csv", table("t,x,y", &rows));
    let verified = sandbox.json("verify o/model.mlgum later.csv");
    assert_eq!(at(&verified, "rows"), 1098);
    assert_eq!(at(&verified, "rows_without_window"), 2);
    for point in at(&verified, "references").as_array().unwrap() {
        assert_near(point, "estimate", number(point, "reference"), 8.0 * NOISE);
    }

    for (_, row) in rows.iter_mut().enumerate().filter(|(t, _)| t % 10 != 9) {
        *row = format!("{},-200", row.rsplit_once(',').unwrap().0);
    }
    sandbox.write("later.csv", table("t,x,y", &rows));
    let renewed = sandbox.json("verify o/model.mlgum later.csv --missing -200 --update --out r");
    assert_eq!(at(&renewed, "rows"), 110);
    sandbox.write("new.csv", "x\n1\n1\n1\n");
    let measured = sandbox.json("measure r/model.mlgum new.csv");
    assert_near(&measured, "measurements.2.estimate", 4.0, 0.02);
}

#[test]
fn a_saved_model_brings_its_window_to_another_audit() {
    let (sandbox, _) = audited(STUDY);
    sandbox.write("later.csv", table("t,x,y", &series(200, 3)));
    let study = STUDY
        .replace("train = \"linear\"\nlags = 2", "saved = \"o/model.mlgum\"")
        .replace("[training]\ndata = \"rows.csv\"\ntime = \"t\"", "")
        .replace("fraction = 0.4", "data = \"later.csv\"\ntime = \"t\"");
    sandbox.write("again.toml", &study);
    let audit = sandbox.json("audit again.toml");
    assert_near(&audit, "calibration.rmse", NOISE, 0.003);
    assert_near(&audit, "measurement.u_physical", u_physical(), 0.005);
    sandbox.assert_refused("budget again.toml", "needs a window of readings");
}

#[cfg(feature = "onnx")]
#[test]
fn an_onnx_model_takes_the_oldest_row_first() {
    let sandbox = sandbox_of(
        "model = { onnx = 'linear.onnx', inputs = ['x'], outputs = ['y'], lags = 3 }\n\
         calibration = { data = 'rows.csv', time = 't', correction = 'none' }\n\
         propagation.draws = 10_000\n\
         inputs.x = { value = 0.2, earlier = [0.1, 9.46, -2.8], u = 1e-4 }\n",
    );
    sandbox.fixture("onnx/linear.onnx");
    // The first row of the fixture's answers.json.
    let audit = sandbox.json("audit study.toml");
    assert_near(&audit, "measurement.estimate", 2.033_773, 1e-4);
}

/// The true law, as a model from code.
struct Filter {
    inputs: Vec<String>,
    outputs: Vec<String>,
}

impl Model for Filter {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> mlgum::Result<Array2<f64>> {
        Ok(rows.dot(&aview1(&WEIGHTS)).insert_axis(Axis(1)))
    }
}

#[test]
fn a_model_from_code_names_its_window_and_is_not_measured_in_parts() {
    let sandbox = sandbox_of("model.lags = 2\ncalibration = { data = 'rows.csv', time = 't' }");
    let options = Options::default();
    let audit = |inputs: [&str; 3]| {
        let filter = Filter {
            inputs: inputs.map(String::from).into(),
            outputs: vec!["y".into()],
        };
        let study = Study::open(sandbox.path("study.toml")).unwrap();
        mlgum::audit(&study.with_model(filter), &options)
    };
    let refusal = audit(["x", "x[-1]", "x[-2]"]).unwrap_err().to_string();
    assert!(refusal.contains("the oldest row first"));

    let model = audit(["x[-2]", "x[-1]", "x"]).unwrap().model().unwrap();
    assert_eq!(model.inputs(), ["x"]);
    let columns = Columns::new().with("t", [1.0, 2.0, 3.0]);
    let table = Table::try_from(columns.with("x", [1.0, 0.5, -1.0])).unwrap();
    let (added, _) = mlgum::measure_columns(&model, &table, &options).unwrap();
    assert!((added.numbers("estimate").unwrap()[2] + 1.5).abs() < 0.02);
    let refusal = mlgum::parts::measure(&model, &table, &options).unwrap_err();
    assert!(refusal.to_string().contains("another partition"));
}

#[test]
fn what_has_no_series_is_refused() {
    let (sandbox, _) = audited(STUDY);
    sandbox.text("measure o/model.mlgum rows.csv --out field.nc");
    sandbox.assert_refused(
        "unc propagate field.nc --model o/model.mlgum",
        "element by element",
    );
    sandbox.write("new.csv", "x\n1\n");
    sandbox.assert_refused("measure o/model.mlgum new.csv", "add the column `t`");
    sandbox.write("new.csv", "t,x,y\n3,1,0\n2,1,0\n1,1,0\n");
    sandbox.assert_refused("verify o/model.mlgum new.csv", "must run forwards");
    sandbox.assert_refused("budget study.toml", "needs a window of readings");
    let chain = "[model]\nequations = [\"z = f(x)\"]\n[models.f]\nsaved = \"o/model.mlgum\"\n\
                 [inputs.x]\nvalue = 1\nu = 1\n";
    sandbox.write("chain.toml", chain);
    sandbox.assert_refused("budget chain.toml", "needs a window of readings");
    for (old, new, said) in [
        ("time = \"t\"", "", "needs the order of the rows"),
        ("lags = 2", "lags = 500", "no row has its window"),
        (
            "train = \"linear\"",
            "equations = [\"y = x\"]",
            "only a trained",
        ),
    ] {
        sandbox.write("study.toml", STUDY.replace(old, new));
        sandbox.assert_refused("audit study.toml", said);
    }
}

#[cfg(feature = "deep")]
#[test]
fn a_gru_learns_a_delay_and_gives_one_result_on_any_number_of_threads() {
    let study = STUDY
        .replace("\"linear\"", "\"gru\"\nwidth = 8")
        .replace("time = \"t\"", "time = \"t\"\nlearning_curve = false");
    let sandbox = sandbox_of(&study);
    let audit = sandbox.json("audit study.toml --threads 1 --out o");
    // Without its earlier rows, no model has an error below √(2² + 1²) = 2.2.
    assert!(number(&audit, "calibration.rmse") < 0.5);
    assert_near(&audit, "measurement.u_physical", u_physical(), 0.15);
    let again = sandbox.json("audit study.toml --threads 3");
    assert_eq!(audit["measurement"], again["measurement"]);

    sandbox.write("new.csv", "t,x\n400,0.5\n401,0.5\n402,0.5\n");
    let measured = sandbox.json("measure o/model.mlgum new.csv");
    let estimate = number(&audit, "measurement.estimate");
    assert_near(&measured, "measurements.2.estimate", estimate, 0.01);

    sandbox.write("study.toml", study.replace("lags = 2", ""));
    sandbox.assert_refused("audit study.toml", "give [model] their number as `lags`");
}
