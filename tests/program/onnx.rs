use crate::sandbox::*;

const INPUTS: &str = "inputs = { a = { value = 0, u = 0.1 }, b = { value = 10, u = 0.1 }, \
                      c = -3, d = 1 }\n\
                      propagation.draws = 20_000\n";

fn with_model(name: &str, settings: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "{INPUTS}[model]\nonnx = '{name}.onnx'\ninputs = ['a', 'b', 'c', 'd']\n{settings}"
    ));
    sandbox.fixture(&format!("onnx/{name}.onnx"));
    sandbox
}

#[test]
fn a_budget_says_when_the_models_own_uncertainty_is_missing_and_takes_a_stated_one() {
    let bare = with_model("linear", "outputs = ['y']").json("budget study.toml");
    assert_warns(&bare, "leaves out the uncertainty of `model` itself");
    let stated = with_model("linear", "outputs = ['y']\nu_model = 0.5").json("budget study.toml");
    assert_near(
        &stated,
        "outputs.y.gum.u",
        number(&bare, "outputs.y.gum.u").hypot(0.5),
        1e-6,
    );
    assert_warns(
        &with_model("forest", "").json("budget study.toml"),
        "step function",
    );
}

#[test]
fn a_classifiers_probabilities_are_outputs_and_its_margins_warn() {
    let result = with_model("three_logistic", "").json("budget study.toml");
    let mean = |class| number(&result["outputs"][class], "monte_carlo.mean");
    let total = mean("crop") + mean("forest") + mean("water");
    assert!((total - 1.0).abs() < 1e-6);
    assert_warns(
        &with_model("two_svc_margins", "outputs = ['1']").json("budget study.toml"),
        "margins, not probabilities",
    );
}

#[test]
fn a_graph_is_one_step_of_a_chain() {
    let sandbox = with_model("linear", "outputs = ['y']");
    let direct = sandbox.json("budget study.toml");
    sandbox.write(
        "chain.toml",
        format!(
            "{INPUTS}model.equations = ['z = 2*f(a, b, c, d)']\n\
             models.f = {{ onnx = 'linear.onnx', inputs = ['p', 'q', 'r', 's'] }}"
        ),
    );
    assert_near(
        &sandbox.json("budget chain.toml"),
        "outputs.z.gum.u",
        2.0 * number(&direct, "outputs.y.gum.u"),
        1e-9,
    );
}

#[test]
fn an_audited_graph_is_saved_with_its_side_file_inside() {
    let name = "torch_dynamo_unbatched";
    let calibration =
        "outputs = ['output_1']\n[measurand]\nname = 'y'\n[calibration]\ndata = 't.csv'";
    let sandbox = with_model(name, calibration);
    let row = |i: usize| {
        let level = i % 5;
        let a = level as f64 / 10.0 + scatter(i) / 100.0;
        format!("{a},10,-3,1,{level}")
    };
    sandbox.write("t.csv", csv("a,b,c,d,y", 200, row));
    sandbox.assert_refused("audit study.toml", "side file");
    sandbox
        .fixture(&format!("onnx/{name}.onnx.data"))
        .text("audit study.toml --out .");
    let first = sandbox.json("audit study.toml");
    std::fs::remove_file(sandbox.path(&format!("{name}.onnx.data"))).unwrap();
    sandbox.write(
        "again.toml",
        "model.saved = 'model.mlgum'\ncalibration.data = 't.csv'",
    );
    assert_eq!(
        sandbox.json("audit again.toml")["calibration"],
        first["calibration"]
    );
}

#[test]
fn weights_are_read_only_from_beside_the_model() {
    let sandbox = with_model("torch_dynamo_unbatched", "");
    let path = sandbox.path("torch_dynamo_unbatched.onnx");
    let wanted = b"torch_dynamo_unbatched.onnx.data";
    let elsewhere = b"../ch_dynamo_unbatched.onnx.data";
    let mut bytes = std::fs::read(&path).unwrap();
    while let Some(at) = bytes
        .windows(wanted.len())
        .position(|window| window == wanted)
    {
        bytes[at..at + wanted.len()].copy_from_slice(elsewhere);
    }
    std::fs::write(path, bytes).unwrap();
    sandbox.assert_refused("budget study.toml", "only a file beside it is read");
}

#[test]
fn inputs_must_be_listed_and_complete() {
    let sandbox = with_model("linear", "");
    let study = sandbox.read("study.toml");
    sandbox.write("study.toml", study.replace(", 'd']", "]"));
    sandbox.assert_refused(
        "budget study.toml",
        "linear.onnx: the model takes 4 inputs, but `inputs` lists 3",
    );
    sandbox.write(
        "study.toml",
        study.replace("inputs = ['a', 'b', 'c', 'd']", ""),
    );
    sandbox.assert_refused("budget study.toml", "in the order in which it was trained");
}

#[test]
fn init_takes_the_names_from_a_graph() {
    let sandbox = Sandbox::new();
    sandbox
        .fixture("onnx/named_columns.onnx")
        .text("init budget --model named_columns.onnx");
    assert_eq!(
        at(&sandbox.json("budget budget.toml"), "inputs.3.name"),
        "d"
    );
}

#[test]
fn classifiers_are_evaluated_and_saved_with_their_classes_matched_by_name() {
    // The rule that the fixtures were trained on, far from its class boundaries.
    let row = |i: usize| {
        format!(
            "{},10,-3,1,{}",
            [-3.0, 3.0][i % 2] + scatter(i) / 10.0,
            ["water", "forest"][i % 2]
        )
    };
    let sandbox = Sandbox::with_study(
        "measurand.name = 'truth'\n\
         tests = [{ data = 't.csv' }]\n\
         [model]\n\
         onnx = 'three_logistic.onnx'\n\
         inputs = ['a', 'b', 'c', 'd']",
    );
    sandbox
        .fixture("onnx/three_logistic.onnx")
        .write("t.csv", csv("a,b,c,d,truth", 40, row));
    sandbox.text("classify study.toml --out .");
    assert_near(
        &sandbox.json("classify study.toml"),
        "scores.loss",
        0.0,
        0.0,
    );
    assert_eq!(
        at(
            &sandbox.json("measure model.mlgum t.csv"),
            "measurements.1.modal_class"
        ),
        "forest"
    );
    sandbox.fixture("onnx/three_svc_margins.onnx").write(
        "study.toml",
        sandbox
            .read("study.toml")
            .replace("logistic", "svc_margins"),
    );
    sandbox.assert_refused("classify study.toml", "not probabilities");
}

/// Its outputs are `features` (two values), `mean` = 2a + b, `spread` = 0.1·b, `logits` = ∓a,
/// and `coarse` = a in steps of 1/16.
fn several(settings: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "{rest}\n[model]\nonnx = 'several.onnx'\ninputs = ['a', 'b']\n{settings}"
    ));
    sandbox.fixture("operators/several.onnx");
    sandbox
}

const AT_ONE_AND_FIVE: &str =
    "inputs = { a = { value = 1, u = 0.05 }, b = 5 }\npropagation.draws = 2000";
const ROUNDING: &str = "float32 rounding inside the model";

fn warns_of_rounding(result: &serde_json::Value) -> bool {
    result["warnings"].to_string().contains(ROUNDING)
}

#[test]
fn one_output_is_chosen_by_its_name_or_its_number_and_only_its_rounding_counts() {
    for name in ["mean", "output_3"] {
        let sandbox = several(&format!("outputs = ['{name}']"), AT_ONE_AND_FIVE);
        let result = sandbox.json("budget study.toml");
        assert_near(&result["outputs"][name], "gum.value", 7.0, 1e-6);
        assert!(!warns_of_rounding(&result));
    }
    let coarse = several("outputs = ['coarse']", AT_ONE_AND_FIVE);
    assert_warns(&coarse.json("budget study.toml"), ROUNDING);
    several("outputs = ['features']", AT_ONE_AND_FIVE).assert_refused(
        "budget study.toml",
        "`features` is `output_1` to `output_2`, `mean` is `output_3`",
    );
}

#[test]
fn the_report_gives_a_prediction_to_compare_with_the_original() {
    let sandbox = several("outputs = ['mean']", AT_ONE_AND_FIVE);
    let result = sandbox.json("budget study.toml --out o");
    let example = "For a = 1, b = 2 the graph gives 4.0.";
    assert!(result["model_notes"].to_string().contains(example));
    assert!(sandbox.read("o/report.html").contains(example));
}

#[test]
fn a_graphs_own_standard_deviation_is_audited_saved_and_followed() {
    let deviates = normal(3000, 1);
    let audited = |true_share: f64| {
        let rest = "measurand.name = 'y'\ncalibration.data = 'rows.csv'";
        let sandbox = several("outputs = ['mean']\nsd = 'spread'", rest);
        let row = |i: usize| {
            let a = 20.0 * scatter(i);
            let b = 1.0 + (i * 37 % 100) as f64 / 11.0;
            format!("{a},{b},{}", 2.0 * a + b + true_share * b * deviates[i])
        };
        sandbox.write("rows.csv", csv("a,b,y", deviates.len(), row));
        let result = sandbox.json("audit study.toml --out o");
        (sandbox, result)
    };
    let (_, understated) = audited(0.2);
    assert_near(&understated, "calibration.model_sd.ratio", 2.0, 0.15);
    let (sandbox, result) = audited(0.1);
    assert_eq!(at(&result, "calibration.model_sd.judgement"), "about_right");
    sandbox.write("new.csv", "a,b\n0,2\n0,9\n");
    let measured = sandbox.json("measure o/model.mlgum new.csv");
    assert_near(&measured, "measurements.0.u_model", 0.2, 0.05);
    assert_near(&measured, "measurements.1.u_model", 0.9, 0.15);
    let study = sandbox.read("study.toml");
    sandbox.write("study.toml", study.replace("'spread'", "'logits'"));
    sandbox.assert_refused("audit study.toml", "`logits` has several values");
}

#[test]
fn a_classifier_takes_one_output_of_several_and_is_saved_with_it() {
    let rest = "measurand.name = 'truth'\ntests = [{ data = 't.csv' }]";
    let classes = "classes = ['low', 'high']\nlogits = true";
    let sandbox = several(classes, rest);
    let row = |i: usize| ["-1,3,low", "1,3,high"][i % 2].to_string();
    sandbox.write("t.csv", csv("a,b,truth", 40, row));
    sandbox.assert_refused("classify study.toml", "under `outputs`, choose");
    let study = sandbox.read("study.toml");
    sandbox.write("study.toml", study + "\noutputs = ['logits']");
    let result = sandbox.json("classify study.toml --out o");
    assert_near(&result, "scores.loss", 0.0, 0.0);
    let measured = sandbox.json("measure o/model.mlgum t.csv");
    assert_eq!(at(&measured, "measurements.0.modal_class"), "low");
    assert_eq!(at(&measured, "measurements.1.modal_class"), "high");
}

#[test]
fn rounding_that_rivals_u_physical_is_warned_of_in_budget_audit_and_measure() {
    for (precision, is_noisy) in [("single", true), ("double", false)] {
        let sandbox = Sandbox::with_study(&format!(
            "model = {{ onnx = 'process_{precision}.onnx', inputs = ['x'] }}\n\
             measurand.name = 'y'\n\
             inputs.x = {{ value = 2, u = 0.0001 }}\n\
             propagation.draws = 2000\n"
        ));
        sandbox.fixture(&format!("operators/process_{precision}.onnx"));
        let budget = sandbox.json("budget study.toml");
        if !is_noisy {
            // scikit-learn gives the slope −0.399949.
            assert_near(&budget, "outputs.y.gum.u", 0.399949e-4, 1e-9);
        }
        let row = |i: usize| format!("{},{}", i as f64 / 40.0, (i as f64 / 40.0).sin());
        sandbox.write("t.csv", csv("x,y", 200, row));
        let study = sandbox.read("study.toml");
        sandbox.write("study.toml", study + "calibration.data = 't.csv'");
        let audit = sandbox.json("audit study.toml --out o");
        // Rounding matters only in the second row.
        sandbox.write("new.csv", "x,u_x\n2,0.5\n2,0.0001\n");
        let measured = sandbox.json("measure o/model.mlgum new.csv");
        for result in [budget, audit, measured] {
            assert_eq!(
                warns_of_rounding(&result),
                is_noisy,
                "{}",
                result["command"]
            );
        }
    }
}
