use crate::sandbox::*;

#[test]
fn the_examples_run_and_are_never_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.text("init budget");
    assert_near(
        &sandbox.json("budget budget.toml"),
        "outputs.P.gum.value",
        10.0005f64.powi(2) / 100.006,
        1e-12,
    );
    sandbox.assert_refused("init budget", "never replaced");
    sandbox.text("init classify");
    assert!(number(&sandbox.json("classify classify.toml"), "scores.loss") < 0.2);
    sandbox.text("init audit");
    assert!(number(&sandbox.json("audit audit.toml"), "calibration.rmse") < 4.1);
}

#[test]
fn names_come_from_the_table_however_they_are_spelt() {
    let sandbox = Sandbox::new();
    let row = |i: usize| {
        let load = i % 7;
        let angle = load as f64 + scatter(i) / 10.0;
        format!("{i},{load},{angle},site,{}", scatter(3 * i))
    };
    let header = "row,load,\"θ \"\"raw\"\"\",place,air pressure";
    sandbox.write("t.csv", csv(header, 300, row));
    std::fs::create_dir(sandbox.path("studies")).unwrap();
    sandbox.text("init audit --table t.csv --measurand load --out studies");
    sandbox.write(
        "studies/audit.toml",
        sandbox
            .read("studies/audit.toml")
            .replace("train = \"auto\"", "train = \"linear\""),
    );
    let result = sandbox.json("audit studies/audit.toml");
    assert_eq!(
        [0, 1].map(|i| at(&result, &format!("measurement.inputs.{i}.name")).clone()),
        ["θ \"raw\"", "air pressure"]
    );

    sandbox.text("init budget --table t.csv");
    assert_near(
        &sandbox.json("budget budget.toml"),
        "outputs.y.gum.dof",
        299.0,
        1e-6,
    );
}
