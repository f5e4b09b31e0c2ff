//! Areas and accuracies. The example is that of Olofsson et al. 2014, Remote Sens. Environ. 148, 42.

use crate::sandbox::*;
use serde_json::Value;

const CLASSES: [&str; 4] = ["1 loss", "2 gain", "3 forest", "4 other"];
const HECTARES: [f64; 4] = [18_000.0, 13_500.0, 288_000.0, 580_500.0];
/// A row for each mapped class, a column for each true one.
const COUNTS: [[usize; 4]; 4] = [
    [66, 0, 5, 4],
    [0, 55, 8, 12],
    [1, 0, 153, 11],
    [2, 1, 9, 313],
];

const BY_STRATA: &str = "score sample.csv --mapped map --label truth --strata strata.csv";

fn example() -> Sandbox {
    let mut sample = String::from("map,truth,w,side\n");
    let mut strata = String::from("stratum,area (ha)\n");
    for ((mapped, counts), area) in CLASSES.iter().zip(COUNTS).zip(HECTARES) {
        strata += &format!("{mapped},{area}\n");
        let weight = area / counts.iter().sum::<usize>() as f64;
        for (truth, count) in CLASSES.iter().zip(counts) {
            for row in 0..count {
                let side = ["east", "west"][row % 2];
                sample += &format!("{mapped},{truth},{weight},{side}\n");
            }
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("sample.csv", sample);
    sandbox.write("strata.csv", strata);
    sandbox
}

fn assert_published_areas(result: &Value) {
    let areas = [21_158.0, 11_686.0, 285_770.0, 581_386.0];
    let reaches = [6158.0, 3756.0, 15_510.0, 16_282.0];
    for (class, (area, reach)) in areas.into_iter().zip(reaches).enumerate() {
        assert_near(&result["totals"][class], "estimate", area, 0.5);
        assert_near(&result["totals"][class], "expanded", reach, 1.0);
    }
}

#[test]
fn a_stratified_sample_gives_the_published_areas_and_accuracies() {
    let sandbox = example();
    let result = sandbox.json(BY_STRATA);
    assert_published_areas(&result);
    assert_near(&result, "scores.loss", 0.0535, 1e-4);
    assert_eq!(result["verdict"]["conclusion"], "not_tested");
    for (path, estimate, reach) in [
        ("overall", 0.95, 0.02),
        ("classes.0.users", 0.88, 0.07),
        ("classes.1.users", 0.73, 0.10),
        ("classes.0.producers", 0.75, 0.21),
        ("classes.2.producers", 0.93, 0.03),
    ] {
        let accuracy = at(&result["accuracy"], path);
        assert_near(accuracy, "estimate", estimate, 0.005);
        assert_near(accuracy, "expanded", reach, 0.005);
    }
    assert_near(&result, "confusion.recall.0.rate", 0.75, 0.005);
    let shown = sandbox.text(BY_STRATA);
    assert!(shown.contains("estimate / ha") && shown.contains("within each stratum"));
}

#[test]
fn weights_within_named_strata_give_the_same() {
    let flags = "--mapped map --label truth --weight w --stratum map";
    assert_published_areas(&example().json(&format!("score sample.csv {flags}")));
}

#[test]
fn the_areas_of_regions_add_up_to_those_of_the_map() {
    let result = example().json(&format!("{BY_STRATA} --by side"));
    let of_side = |side| {
        number(
            &result,
            &format!("evaluations.0.by_group.{side}.totals.0.estimate"),
        )
    };
    assert_near(&result, "totals.0.estimate", of_side(0) + of_side(1), 1e-6);
    // In the east, 33 of 75, 1 of 165 and 1 of 325 rows are of the first class.
    let terms = [
        (18_000.0, 33.0, 75.0),
        (288_000.0, 1.0, 165.0),
        (580_500.0, 1.0, 325.0),
    ];
    let variances = terms.map(|(area, hits, rows): (f64, f64, f64)| {
        area * area * hits / rows * (1.0 - hits / rows) / (rows - 1.0)
    });
    let u = variances.iter().sum::<f64>().sqrt();
    assert_near(&result, "evaluations.0.by_group.0.totals.0.u", u, 1e-6);
}

#[test]
fn strata_that_do_not_match_the_sample_are_refused() {
    let sandbox = example();
    let all = sandbox.read("strata.csv");
    for (strata, said) in [
        (
            all.replace("2 gain,13500\n", ""),
            "no area for the strata `2 gain`",
        ),
        (
            all.replace("2 gain", "2 gian"),
            "line 3, column `stratum`: no labelled row",
        ),
        (all.clone() + "2 gain,5\n", "listed twice"),
        (all.replace("13500", "-1"), "the area must be above 0"),
    ] {
        sandbox.write("strata.csv", strata);
        sandbox.assert_refused(BY_STRATA, said);
    }
    sandbox.assert_refused(&format!("{BY_STRATA} --area 0.09"), "leave out --area");
    sandbox.assert_refused(&format!("{BY_STRATA} --logits"), "for probabilities");
}

#[test]
fn a_label_that_is_never_mapped_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "map,y\ncrop,Crop\nforest,forrest\nforest,forest");
    let result = sandbox.json("score t.csv --mapped map --label y");
    assert_warns(&result, "no row is mapped as `forrest`,");
    assert_near(&result, "accuracy.overall.estimate", 2.0 / 3.0, 1e-12);
}

#[test]
fn rows_without_a_label_are_counted_and_the_others_correct_the_total() {
    let sandbox = Sandbox::new();
    let rows = "0.9,0.1,a,2\n0.7,0.3,b,2\n0.4,0.6,b,2\n0.2,0.8,,\n0.5,0.5,NA,\n0.3,0.7,255,2";
    sandbox.write("t.csv", format!("a,b,y,w\n{rows}"));
    let result = sandbox.json("score t.csv --label y --missing 255");
    assert_eq!(result["rows_labelled"], 3);
    assert_eq!(result["rows_unlabelled"], 3);
    // The labels less the probabilities are 0.1, −0.7 and −0.4, with the variance 0.49/3.
    assert_near(&result, "totals.0.estimate", 3.0 - 6.0 / 3.0, 1e-12);
    let u = 6.0 * (0.5 * 0.49 / 3.0 / 3.0f64).sqrt();
    assert_near(&result, "totals.0.u", u, 1e-12);
    assert_eq!(result["verdict"]["conclusion"], "not_established");
    sandbox.assert_refused(
        "score t.csv --label y --missing 255 --weight w",
        "a weight and no label",
    );
}

#[test]
fn a_classifiers_test_rows_may_lack_labels_and_its_saved_model_recalibrates() {
    let sandbox = Sandbox::with_study(
        "model = { train = 'qda', inputs = ['x'] }\nmeasurand.name = 'y'\nscores.sets = 'by-class'\n\
         training.data = 'train.csv'\ntests = [{ data = 'test.csv' }]",
    );
    let noise = normal(3400, 1);
    let row = |row: usize, is_wet: bool, is_labelled: bool| {
        let label = if is_labelled {
            ["dry", "wet"][usize::from(is_wet)]
        } else {
            ""
        };
        format!("{},{label}", noise[row] + 2.0 * f64::from(is_wet))
    };
    sandbox.write("train.csv", csv("x,y", 400, |i| row(i, i % 2 == 0, true)));
    sandbox.write(
        "test.csv",
        csv("x,y", 3000, |i| row(400 + i, i % 5 == 0, i % 3 == 0)),
    );
    let result = sandbox.json("classify study.toml --out o");
    assert_eq!(result["rows_unlabelled"], 2000);
    assert!(number(&result, "totals.1.expected") > 900.0);
    assert_near(
        &result,
        "totals.1.estimate",
        600.0,
        3.0 * number(&result, "totals.1.u"),
    );
    sandbox.write("new.csv", "x\n1");
    let measured = sandbox.json("measure o/model.mlgum new.csv");
    assert_near(&measured, "measurements.0.pmf.wet", 0.5, 0.07);
    assert_near(&measured, "measurements.0.recalibrated.pmf.wet", 0.2, 0.05);
}

#[test]
fn a_large_stratum_without_a_label_of_a_rare_class_gets_a_warning() {
    let sandbox = example();
    let warnings = sandbox.json(BY_STRATA)["warnings"].to_string();
    assert!(!warnings.contains("no label in the stratum"), "{warnings}");
    // The one gain among the 325 labels of that stratum stands for 580 500/325 = 1786 ha.
    let sample = sandbox.read("sample.csv");
    sandbox.write(
        "sample.csv",
        sample.replace("4 other,2 gain", "4 other,4 other"),
    );
    assert_warns(
        &sandbox.json(BY_STRATA),
        "no label in the stratum `4 other` is `2 gain`, and a single one would add 1800",
    );
}
