use super::functions::{Binary, UNARY};
use super::*;
use crate::quantity::Input;
use crate::testing::{assert_near, seeded};
use ndarray::{array, aview1};
use proptest::prelude::*;

fn at(model: &Equations, point: &[f64]) -> f64 {
    model
        .evaluate(aview1(point).insert_axis(ndarray::Axis(0)))
        .unwrap()[[0, 0]]
}

fn of_a_and_b(expression: &str) -> Equations {
    let inputs = [Input::new("a", 0.0, vec![]), Input::new("b", 0.0, vec![])];
    let equation = Equation::parse(&format!("y = {expression}"), "here").unwrap();
    Equations::compile(
        &[equation],
        &[],
        &Scope {
            inputs: &inputs,
            steps: &[],
        },
    )
    .unwrap()
}

#[test]
fn precedence_is_that_of_mathematics() {
    for (expression, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("8/4/2", 1.0),
        ("1 - 2 - 3", -4.0),
        ("−3² × 2", -18.0),
        ("1 + 2 < 4", 1.0),
        ("if(a > b, 1, 2e1)", 20.0),
        ("max(1, b, 2)", 3.0),
        ("ln(e)", 1.0),
        ("2*-a", -4.0),
    ] {
        assert_eq!(
            at(&of_a_and_b(expression), &[2.0, 3.0]),
            value,
            "{expression}"
        );
    }
}

#[test]
fn names_may_be_unicode_or_quoted_and_outrank_constants() {
    let model = Equations::parse(&["ρ₀ = 2*Δθ + `air pressure`"]).unwrap();
    assert_eq!(model.inputs(), ["Δθ", "air pressure"]);
    let scope = Scope {
        inputs: &[Input::new("e", 0.0, vec![])],
        steps: &[],
    };
    assert_eq!(
        at(
            &Equations::compile(&[Equation::parse("y = e", "").unwrap()], &[], &scope).unwrap(),
            &[7.0]
        ),
        7.0
    );
}

#[test]
fn faults_are_refused_with_their_cause() {
    let long = format!("y = {}1", "1+".repeat(6000));
    let deep = format!("y = {}1", "(".repeat(4000));
    for (equations, said) in [
        (
            &["a = b + 1", "b = 2*a"][..],
            "circular: `a` needs `b` needs `a`",
        ),
        (&["y = y"], "circular"),
        (&["y = 1", "y = 2"], "equation 2: `y` is already defined"),
        (&["y = 2 x"], "character 7 is `x`"),
        (&["y = (x"], "ends where"),
        (&["x + 1"], "name = expression"),
        (&["y = sqr(x)"], "did you mean `sqrt`?"),
        (&["y = log(x)"], "`ln` or `log10`"),
        (&["y = sin(x, 1)"], "takes 1 argument, not 2"),
        (&["y = 0 < x < 1"], "chained"),
        (&["y = x + \"crop\""], "class name"),
        (&[&long], "limit is 10000"),
        (&[&deep], "limit of 100 levels"),
    ] {
        let error = Equations::parse(equations).err().unwrap().to_string();
        assert!(error.contains(said), "{error}");
    }
}

#[test]
fn an_undefined_value_is_never_hidden_unless_its_branch_is_not_taken() {
    for expression in [
        "max(sqrt(a), b)",
        "sqrt(a) < b",
        "if(ln(a), 1, 2)",
        "sqrt(a)^0",
    ] {
        assert!(
            at(&of_a_and_b(expression), &[-1.0, 1.0]).is_nan(),
            "{expression}"
        );
    }
    assert_eq!(at(&of_a_and_b("if(a > 0, sqrt(a), b)"), &[-1.0, 1.0]), 1.0);
}

#[test]
fn a_missing_derivative_stays_missing_and_spares_the_other_inputs() {
    for expression in [
        "abs(a) + b",
        "sqrt(a^2) + b",
        "max(a, 0) + b",
        "if(a > 0, 1, 0) + b",
    ] {
        let slopes = of_a_and_b(expression)
            .sensitivities(&[0.0, 1.0], &[1.0, 1.0])
            .unwrap();
        assert!(
            slopes[[0, 0]].is_nan() && slopes[[0, 1]] == 1.0,
            "{expression}"
        );
    }
    assert_eq!(
        of_a_and_b("a^2")
            .sensitivities(&[-3.0, 0.0], &[1.0, 1.0])
            .unwrap(),
        array![[-6.0, 0.0]]
    );
}

/// Expressions in `a` and `b`, each with its value at (0.7, 1.3) computed by Rust itself.
fn expressions() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("a".into(), 0.7)),
        Just(("b".into(), 1.3)),
        (0.1..3.0f64).prop_map(|n| (n.to_string(), n))
    ];
    leaf.prop_recursive(4, 20, 2, |inner| {
        (inner.clone(), inner, 0..6).prop_map(|((s, x), (t, y), form): ((_, f64), (_, f64), _)| {
            match form {
                0 => (format!("({s} + {t})"), x + y),
                1 => (format!("({s} - {t}*{s})"), x - y * x),
                2 => (format!("({s}/(1 + {t}^2))"), x / (1.0 + y * y)),
                3 => (format!("(-{s}^2)"), -(x * x)),
                4 => (format!("sin({s})"), x.sin()),
                _ => (format!("atan({s}*{t})"), (x * y).atan()),
            }
        })
    })
}

fn assert_slopes_match_differences(model: &Equations, [a, b]: [f64; 2]) {
    let slopes = model.sensitivities(&[a, b], &[1.0, 1.0]).unwrap();
    let h = 1e-5;
    let differences = [
        at(model, &[a + h, b]) - at(model, &[a - h, b]),
        at(model, &[a, b + h]) - at(model, &[a, b - h]),
    ];
    for (slope, difference) in slopes.iter().zip(differences) {
        assert_near(*slope, difference / (2.0 * h), 1e-4 * (1.0 + slope.abs()));
    }
}

proptest! {
    #![proptest_config(seeded(200))]
    #[test]
    fn parsed_expressions_have_the_value_and_slopes_they_should((text, value) in expressions()) {
        let model = of_a_and_b(&text);
        prop_assert_eq!(at(&model, &[0.7, 1.3]), value);
        assert_slopes_match_differences(&model, [0.7, 1.3]);
    }

    #[test]
    fn every_function_has_the_slope_of_its_differences(a in 0.05..0.45f64, b in 0.55..3.0f64) {
        for function in &UNARY {
            let shift = if function.name == "acosh" { "1 + " } else { "" };
            let model = of_a_and_b(&format!("b*{}({shift}a)", function.name));
            assert_slopes_match_differences(&model, [a, b]);
        }
        for (name, _) in Binary::NAMED {
            assert_slopes_match_differences(&of_a_and_b(&format!("{name}(a, b)")), [a, b]);
        }
    }

    #[test]
    fn any_text_gives_a_model_or_an_error_with_its_place(text in "[ab1.e+*/^(),<=\"`² -]{0,14}") {
        match Equations::parse(&[&format!("y = {text}")]) {
            Ok(model) => {
                let rows = ndarray::Array2::ones((2, model.inputs().len()));
                prop_assert_eq!(model.evaluate(rows.view()).unwrap().dim(), (2, 1));
            }
            Err(error) => prop_assert!(error.to_string().starts_with("equation 1: ")),
        }
    }
}
