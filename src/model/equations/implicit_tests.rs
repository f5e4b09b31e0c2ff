use super::*;
use crate::testing::{assert_near, seeded};
use ndarray::array;
use proptest::prelude::*;

/// The equations about the estimates `a` and `b`, as a budget prepares them.
fn centred(texts: &[&str], [a, b]: [f64; 2]) -> Result<Equations> {
    let inputs = [Input::new("a", a, vec![]), Input::new("b", b, vec![])];
    let parse = |text: &&str| Equation::parse(text, "here");
    let equations = texts.iter().map(parse).collect::<Result<Vec<_>>>()?;
    let scope = Scope {
        inputs: &inputs,
        steps: &[],
    };
    let mut model = Equations::compile(&equations, &[], &scope)?;
    model.centre_on(&[a, b])?;
    Ok(model)
}

fn at(model: &Equations, [a, b]: [f64; 2]) -> f64 {
    model.evaluate(array![[a, b]].view()).unwrap()[[0, 0]]
}

#[test]
fn roots_match_their_closed_forms() {
    for (equations, root) in [
        (&["y^3 = a"][..], 2f64.cbrt()),
        (&["y^2 = a for y near -1"], -2f64.sqrt()),
        (&["y^2 = a for y between 0 and b"], 2f64.sqrt()),
        (&["exp(y) = 1e-80*a"], 2e-80f64.ln()),
        (&["y + a = a"], 0.0),
        (&["1/(y - a) = b"], 7.0 / 3.0),
        (
            &["(y - 1000)^2 = a for y near 1000.1"],
            1000.0 + 2f64.sqrt(),
        ),
        (&["sqrt(1 - y) = 1e-3*a"], 1.0 - 4e-6),
        // The fixed point of the cosine, the Dottie number.
        (&["y = cos(y) for y"], 0.739_085_133_215_160_7),
        (&["b = a*y for y"], 1.5),
        (
            &["square = y^2", "square*y = a for y", "z = square"],
            4f64.cbrt(),
        ),
        (&["x^3 = a", "y^3 = x"], 2f64.cbrt().cbrt()),
        (&["x + y = a for x", "x - y = b for y"], -0.5),
        (&["x*y = a for x near 3", "x + y = b for y near 0"], 1.0),
    ] {
        let model = centred(equations, [2.0, 3.0]).unwrap_or_else(|e| panic!("{e}"));
        assert_near(at(&model, [2.0, 3.0]), root, 1e-12 * (1.0 + root.abs()));
    }
}

#[test]
fn a_missing_or_ambiguous_root_is_refused() {
    for (equations, said) in [
        (&["y^2 = -a"][..], "no root for `y` at"),
        (&["exp(y) = 0"], "no root"),
        (&["1/(y - a) = 0"], "no root"),
        (&["floor(y) = a + 0.5"], "no root"),
        (&["y^2 = a for y between 2 and b"], "between 2 and 3"),
        (&["y^2 = a"], "`for y near VALUE`"),
        (&["(y - 1000)^2 = a"], "the roots 998.586, 1001.41"),
        (&["sin(y) = 0.5 for y between 0 and b"], "the roots"),
        (
            &["x*y = a for x", "x + y = b for y"],
            "need starting values",
        ),
        (
            &["x^2 + y^2 = -a for x near 1", "x = y for y near 2"],
            "no root",
        ),
        (&["x*y = a"], "the unknown is unclear"),
        (&["2*a = b"], "nothing to solve for"),
        (&["a = b for y"], "does not depend on `y`"),
        (&["2*y = a for y near y"], "not known until"),
        (&["2*y = a for y from 1"], "`near`, `between` or the end"),
        (&["b = a*y"], "`for NAME`"),
    ] {
        let Err(error) = centred(equations, [2.0, 3.0]) else {
            panic!("{equations:?} was solved")
        };
        assert!(error.to_string().contains(said), "{error}");
    }
}

#[test]
fn draws_keep_to_the_root_of_the_estimates_and_have_no_value_without_one() {
    let model = centred(&["y^2 = a for y near -1"], [2.0, 0.0]).unwrap();
    assert_near(at(&model, [1e6, 0.0]), -1000.0, 1e-9);
    assert!(at(&model, [-1.0, 0.0]).is_nan());
    let bracketed = centred(&["y^2 = a for y between 0 and b"], [2.0, 3.0]).unwrap();
    assert!(at(&bracketed, [16.0, 3.0]).is_nan());
}

#[test]
fn outside_a_budget_each_row_starts_where_the_equation_says() {
    let kepler = Equations::parse(&["M = E - 0.9*sin(E) for E near M"]).unwrap();
    let rows = array![[0.1], [2.0], [40.0]];
    for (anomaly, mean) in kepler.evaluate(rows.view()).unwrap().iter().zip(&rows) {
        assert_near(anomaly - 0.9 * anomaly.sin(), *mean, 1e-13);
    }
    let unstarted = Equations::parse(&["M = E - 0.9*sin(E) for E"]).unwrap();
    let error = unstarted.evaluate(rows.view()).unwrap_err();
    assert!(error.to_string().contains("needs a starting value"));
}

#[test]
fn an_angle_continues_across_its_seam_unless_the_equations_fold_it() {
    let across = [-0.01, -1.0];
    let beyond = std::f64::consts::PI + 0.01f64.atan();
    let phase = centred(&["y = atan2(a, b)"], [0.01, -1.0]).unwrap();
    assert_near(at(&phase, across), beyond, 1e-15);
    let magnitude = centred(&["y = abs(atan2(a, b))"], [0.01, -1.0]).unwrap();
    assert_near(at(&magnitude, across), 0.01f64.atan2(-1.0), 1e-15);
}

proptest! {
    #![proptest_config(seeded(24))]
    #[test]
    fn implicit_forms_agree_with_the_explicit_one(a in 0.1..50.0f64, b in 0.1..50.0f64) {
        let explicit = centred(&["y = a*sqrt(a/b)"], [a, b]).unwrap();
        for equations in [
            &["b*x^2 = a for x near 1", "y = a*x"][..],
            &["x*w = a for x near 1", "w = b*x", "y = a*x"],
            &["x*w = a for x near 1", "w/x = b for w near b", "y = w*x^2"],
        ] {
            let implicit = centred(equations, [a, b]).unwrap();
            let drawn = [1.3 * a, 0.8 * b];
            assert_near(at(&implicit, drawn) / at(&explicit, drawn), 1.0, 1e-12);
            let slopes = |model: &Equations| model.sensitivities(&[a, b], &[1.0, 1.0]).unwrap();
            for ratio in slopes(&implicit) / slopes(&explicit) {
                assert_near(ratio, 1.0, 1e-11);
            }
        }
    }
}
