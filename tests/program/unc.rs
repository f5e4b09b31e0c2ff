use crate::sandbox::*;
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};

/// A name, three values along `x` or nine for a matrix, and attributes as `key=value;…`.
type Variable<'a> = (&'a str, &'a [f64], &'a str);

fn write(sandbox: &Sandbox, variables: &[Variable]) {
    let mut file = NcFileBuilder::new();
    let x = file.add_dimension("x", 3).unwrap();
    for (name, values, attributes) in variables {
        let variable = file
            .add_variable::<f64>(*name, &[x, x][..values.len().ilog(3) as usize])
            .unwrap();
        file.write_variable(variable, values).unwrap();
        for (key, text) in attributes
            .split(';')
            .filter_map(|pair| pair.split_once('='))
        {
            let value = match text.parse() {
                Ok(number) if key != "units" => NcAttrValue::Doubles(vec![number]),
                _ => NcAttrValue::Chars(text.into()),
            };
            file.add_variable_attribute(variable, key, value).unwrap();
        }
    }
    let (_, bytes) = file.to_vec(NcWriteOptions::default()).unwrap();
    sandbox.write("f.nc", bytes);
}

/// `a` is -10, 0 and 20 K, and its one component holds 2.
fn with_component(attributes: &str, matrix: &[f64; 9]) -> Sandbox {
    let sandbox = Sandbox::new();
    write(
        &sandbox,
        &[
            ("a", &[-10.0, 0.0, 20.0], "units=K;unc_comps=u"),
            ("u", &[2.0; 3], attributes),
            ("r", matrix, ""),
        ],
    );
    sandbox
}

const MATRIX: [f64; 9] = [1.0, 0.5, 0.25, 0.5, 1.0, 0.5, 0.25, 0.5, 1.0];
const ENDS: &str = "unc show f.nc a --at x=0 --at x=2";
const SYSTEMATIC: &str = "units=K;err_corr_1_dim=x;err_corr_1_form=systematic";
const BY_MATRIX: &str =
    "units=K;err_corr_1_dim=x;err_corr_1_form=err_corr_matrix;err_corr_1_params=r";

#[test]
fn every_spelling_gives_the_standard_uncertainty_and_correlation_that_it_means() {
    for (attributes, u, r) in [
        (BY_MATRIX, 2.0, 0.25),
        (
            "err_corr_1_dim=x;err_corr_1_form=custom;err_corr_1_params=r",
            2.0,
            0.25,
        ),
        (
            "units=%;err_corr_1_dim=x;err_corr_1_form=systematic",
            0.2,
            1.0,
        ),
        (
            "err_corr_dim1_name=x;err_corr_dim1_form=systematic",
            20.0,
            1.0,
        ),
        ("units=K;scale_factor=0.5;add_offset=3", 4.0, 0.0),
        (
            "units=mK;error_correlation=x: r;coverage_factor=2",
            0.001,
            0.25,
        ),
        (
            "units=1;error_correlation=x: common (the lamp);\
             uncertainty_representation=relative_difference",
            20.0,
            1.0,
        ),
        (
            "units=K;error_correlation=x: independent;coverage_interval=half_width;\
             coverage_probability=0.95",
            2.0 / 1.959964,
            0.0,
        ),
        (
            "units=K;error_correlation=x: common;coverage_interval=half_width;\
             coverage_probability=1;probability_distribution=uniform",
            2.0 / 3f64.sqrt(),
            1.0,
        ),
    ] {
        let result = with_component(attributes, &MATRIX).json(ENDS);
        assert_near(&result, "points.0.total", u, 1e-6 * u);
        assert_near(&result, "correlation.0.1", r, 1e-12);
    }
}

#[test]
fn what_is_missing_or_unknown_never_becomes_a_number() {
    let sandbox = with_component(
        "units=K;error_correlation=x: triangular (localization_radius: 2)",
        &MATRIX,
    );
    let result = sandbox.json(ENDS);
    assert_near(&result, "points.0.structured", 2.0, 0.0);
    assert!(at(&result, "correlation.0.1").is_null());
    sandbox.assert_refused("unc propagate f.nc --equation y=a --mean x", "is unknown");
    sandbox.assert_refused(
        "unc propagate f.nc --equation y=a --draws 100",
        "cannot be drawn",
    );

    write(
        &sandbox,
        &[
            (
                "a",
                &[-9.0, 1.0, 3.0],
                "units=K;_FillValue=-9;u_components=u gone",
            ),
            ("u", &[2.0; 3], "units=K"),
        ],
    );
    let result = sandbox.json("unc propagate f.nc --equation y=a --mean x");
    assert_near(&result, "variables.0.value.median", 2.0, 1e-12);
    assert_near(&result, "variables.0.total.median", 2f64.sqrt(), 1e-12);
    assert_warns(&result, "missing for 1 of 3 elements");
    assert_warns(&result, "`gone`, which is not in the file");
    assert_eq!(sandbox.run("unc show f.nc --check").status.code(), Some(1));
}

#[test]
fn draws_follow_the_distribution_and_the_correlation() {
    // The variance of e² is 2u⁴ for a normal error and 0.8u⁴ for a rectangular one.
    for (shape, ratio) in [("gaussian", 2.0), ("rectangular", 0.8f64)] {
        for (form, count) in [("systematic", 1.0), ("random", 3.0)] {
            let sandbox = Sandbox::new();
            let attributes =
                format!("units=K;pdf_shape={shape};err_corr_1_dim=x;err_corr_1_form={form}");
            write(
                &sandbox,
                &[
                    ("a", &[0.0; 3], "units=K;unc_comps=u"),
                    ("u", &[1.0; 3], &attributes),
                ],
            );
            let job = "unc propagate f.nc --equation y=a^2 --mean x --draws 20000";
            let result = sandbox.json(job);
            assert_near(&result, "variables.0.value.median", 1.0, 0.04);
            assert_near(
                &result,
                "variables.0.total.median",
                (ratio / count).sqrt(),
                0.06,
            );
            assert_eq!(result, sandbox.json(&format!("{job} --threads 1")));
        }
    }
}

#[test]
fn a_product_of_two_errors_is_not_lost() {
    let sandbox = Sandbox::new();
    let variable = |name| (name, &[0.0; 3][..], "units=K;unc_comps=u");
    write(
        &sandbox,
        &[variable("a"), variable("b"), ("u", &[2.0; 3], SYSTEMATIC)],
    );
    let result = sandbox.json("unc propagate f.nc --equation y=a*b --draws 20000");
    assert_near(&result, "variables.0.total.median", 4.0, 0.2);
    assert_warns(&result, "u_y_interaction");
}

#[test]
fn an_indefinite_matrix_is_repaired_for_drawing_and_a_false_one_is_refused() {
    let sandbox = with_component(BY_MATRIX, &[1.0, 1.0, 0.98, 1.0, 1.0, 1.0, 0.98, 1.0, 1.0]);
    assert_warns(
        &sandbox.json("unc propagate f.nc --equation y=a --draws 100"),
        "repaired for drawing",
    );
    with_component(BY_MATRIX, &[4.0; 9]).assert_refused(ENDS, "no correlation matrix");
}

#[test]
fn the_examples_propagate_into_every_spelling() {
    let sandbox = Sandbox::new();
    sandbox.write("gas.nc", include_bytes!("../../experiments/ideal-gas.nc"));
    let p = 100_000.0;
    let t = 290.0;
    let n = 40.0;
    let volume = n * 8.314 * t / p;
    let relative = [80.0 / p, 120.0 / p, 0.1 / 3f64.sqrt() / t, 0.3 / t, 0.001]
        .into_iter()
        .fold(0.0, f64::hypot);
    for spelling in ["obsarray", "v0.1", "v0.2"] {
        sandbox.text(&format!(
            "unc propagate gas.nc --equation V=n*8.314*T/p --unit m3 --out V.nc --spelling \
             {spelling}"
        ));
        let result = sandbox.json("unc show V.nc V --at time=0,x=0 --out report --check");
        assert_near(&result, "points.0.total", volume * relative, 1e-12);
        assert_near(&result, "points.0.systematic", volume * 0.3 / t, 1e-12);
    }
    assert!(
        sandbox
            .read("report/report.html")
            .contains("time: matrix; x: systematic")
    );
}

#[test]
fn a_calibrated_model_adds_its_own_component_and_flags_its_domain() {
    let sandbox = with_component(SYSTEMATIC, &MATRIX);
    let reading = |i: usize| {
        let level = i / 30;
        format!("{level},{}", 2.0 * level as f64 + scatter(i))
    };
    sandbox.write("c.csv", csv("r,p", 600, reading));
    sandbox.text("calibrate c.csv --reference r --prediction p --out .");
    sandbox.write("new.csv", "p,u_p\n20,2\n");
    let row = sandbox.json("measure model.mlgum new.csv --out m.nc");
    assert_near(
        &sandbox.json("unc show m.nc --at row=0"),
        "points.0.total",
        number(&row, "measurements.0.u_combined"),
        1e-12,
    );
    let result = sandbox.json("unc propagate f.nc --model model.mlgum --input p=a --out y.nc");
    assert_near(&result, "elements_outside_domain", 1.0, 0.0);
    let shown = sandbox.json("unc show y.nc r --at x=2");
    assert_near(
        &shown,
        "points.0.value",
        number(&row, "measurements.0.estimate"),
        1e-9,
    );
    assert_near(
        &shown,
        "points.0.systematic",
        number(&row, "measurements.0.u_combined"),
        1e-6,
    );
    let random =
        sandbox.json("unc propagate f.nc --model model.mlgum --input p=a --model-error random");
    assert_eq!(at(&random, "variables.0.components.1.class"), "random");
}

#[test]
fn a_classifier_gives_each_element_a_pmf() {
    let sandbox = with_component(SYSTEMATIC, &MATRIX);
    let row = |i: usize| {
        let class = i % 2;
        format!("{},{class}", class as f64 * 6.0 - 3.0 + scatter(i))
    };
    sandbox.write("t.csv", csv("a,y", 400, row));
    sandbox.write(
        "s.toml",
        "measurand.name = 'y'\n\
         model = { train = 'qda', inputs = ['a'] }\n\
         training.data = 't.csv'\n\
         tests = [{ fraction = 0.3 }]",
    );
    sandbox.text("classify s.toml --out .");
    sandbox.text("unc propagate f.nc --model model.mlgum --draws 2000 --out y.nc");
    // Midway between the classes, the input's error alone decides.
    assert_near(
        &sandbox.json("unc show y.nc y_pmf --at x=1,y_class=0"),
        "points.0.value",
        0.5,
        0.05,
    );
    assert_near(
        &sandbox.json("unc show y.nc y_entropy --at x=1"),
        "points.0.value",
        1.0,
        0.01,
    );
}

#[test]
fn bad_input_is_refused_and_leaves_earlier_output_whole() {
    let sandbox = with_component(SYSTEMATIC, &MATRIX);
    sandbox.write("text.nc", "no NetCDF");
    sandbox.text("unc propagate f.nc --equation y=a --out old.nc");
    let earlier = std::fs::read(sandbox.path("old.nc")).unwrap();
    let classic = std::fs::read(sandbox.path("f.nc")).unwrap();
    let modern = include_bytes!("../../experiments/radiometry.nc");
    sandbox.write("cut3.nc", &classic[..classic.len() - 8]);
    sandbox.write("cut4.nc", &modern[..modern.len() / 2]);
    // The length of the first dimension.
    sandbox.write(
        "huge.nc",
        [&classic[..24], &[0x7f, 0, 0, 0], &classic[28..]].concat(),
    );
    for (arguments, said) in [
        ("show cut3.nc", "cut3.nc"),
        ("show cut4.nc", "cut short"),
        ("show huge.nc", "huge.nc"),
        ("show text.nc", "cannot be read as NetCDF"),
        ("show f.nc b", "no variable `b`"),
        ("show f.nc a --at x=3", "from 0 to 2"),
        (
            "propagate f.nc --equation x=a --out old.nc",
            "named like one of its dimensions",
        ),
        ("propagate f.nc --equation y=a --out f.nc", "would replace"),
        (
            "propagate f.nc --equation y=a --mean z --out old.nc",
            "no dimension `z`",
        ),
        (
            "propagate f.nc --equation y=sqrt(a-99) --out old.nc",
            "no element has a result",
        ),
    ] {
        sandbox.assert_refused(&format!("unc {arguments}"), said);
    }
    assert_eq!(std::fs::read(sandbox.path("old.nc")).unwrap(), earlier);
    with_component("units=m", &MATRIX).assert_refused(ENDS, "it is in `m` and its variable in `K`");
}

#[test]
fn values_outside_the_valid_range_are_missing() {
    let sandbox = Sandbox::new();
    write(
        &sandbox,
        &[
            (
                "a",
                &[280.0, -999.0, 282.0],
                "units=K;valid_min=150;unc_comps=u",
            ),
            ("u", &[1.0; 3], SYSTEMATIC),
        ],
    );
    assert_near(
        &sandbox.json("unc propagate f.nc --equation y=a --mean x"),
        "variables.0.value.median",
        281.0,
        1e-12,
    );
}

#[test]
fn a_small_component_keeps_its_size_and_few_draws_are_admitted() {
    let sandbox = Sandbox::new();
    let variable = |name| (name, &[0.0; 3][..], "units=K;unc_comps=u");
    write(
        &sandbox,
        &[variable("a"), variable("z"), ("u", &[1.0; 3], SYSTEMATIC)],
    );
    // A step of 1 with the probability 0.00256.
    let result = sandbox
        .json("unc propagate f.nc --equation y=a+if(z>2.8,1,0) --draws 32768 --sampling sobol");
    assert_near(&result, "variables.0.components.1.u.median", 0.0505, 0.003);
    for job in ["y=z^2 --mean x", "y=a+if(z>3.2,50,0)"] {
        assert_warns(
            &sandbox.json(&format!("unc propagate f.nc --equation {job} --draws 200")),
            "raise --draws",
        );
    }
}
