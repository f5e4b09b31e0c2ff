use crate::sandbox::*;

#[test]
fn published_figures_are_marked_and_the_index_leads_to_each_report() {
    let sandbox = Sandbox::new();
    sandbox.text("reproduce pmfs --check");
    let result: serde_json::Value =
        serde_json::from_str(&sandbox.read("out/reproduce/result.json")).unwrap();
    assert_eq!(
        at(&result, "experiments.0.figures")
            .as_array()
            .unwrap()
            .len(),
        21
    );
    assert!(
        sandbox
            .read("out/reproduce/report.html")
            .contains("href=\"pmfs/report.html\"")
    );
    let page = sandbox.read("out/reproduce/pmfs/README.md");
    let (_, link) = page.split_once("](").unwrap();
    let (figure, _) = link.split_once(')').unwrap();
    assert!(
        sandbox
            .read(&format!("out/reproduce/pmfs/{figure}"))
            .starts_with("<svg")
    );

    let plant = sandbox.json("reproduce ccpp --quick");
    assert_eq!(at(&plant, "experiments.0.figures.0.mark"), "differs");
    assert_eq!(
        at(&sandbox.json("reproduce ppg"), "experiments.0.skipped"),
        "mlgum data fetch ppg-af"
    );
    sandbox.assert_refused("reproduce lamb", "did you mean `lamp`");
}

#[test]
fn the_schema_has_every_key_that_the_program_knows() {
    let sandbox = Sandbox::new();
    let schema: serde_json::Value = serde_json::from_str(&sandbox.text("schema")).unwrap();
    let audit = [
        "model",
        "measurand",
        "training",
        "calibration",
        "propagation",
        "verdict",
        "conventional",
    ]
    .map(|section| ("audit", section));
    for (command, section) in audit
        .into_iter()
        .chain([("classify", "model"), ("classify", "training")])
    {
        let study = if command == "audit" { SENSOR } else { "" };
        let heading = format!("[{section}]\n");
        let study = if study.contains(&heading) {
            study.to_string()
        } else {
            format!("{study}{heading}")
        };
        sandbox.write(
            "study.toml",
            study.replace(&heading, &format!("{heading}zzzzzzzz = 1\n")),
        );
        let said = String::from_utf8(sandbox.run(&format!("{command} study.toml")).stderr).unwrap();
        let Some((_, choices)) = said.split_once("the choices are") else {
            panic!("{said}")
        };
        for key in choices.split('`').skip(1).step_by(2) {
            at(&schema, &format!("$defs.{section}.properties.{key}"));
        }
    }
}
