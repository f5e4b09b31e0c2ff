use super::*;
use crate::model::Equations;
use crate::progress::Silent;
use crate::quantity::{Component, Correlation, Distribution, Input, Joint, Seed};
use crate::testing::{assert_near, seeded};
use proptest::prelude::*;

fn shapes() -> impl Strategy<Value = Distribution> {
    use Distribution::*;
    prop::sample::select(vec![
        Normal,
        Rectangular,
        Triangular,
        Arcsine,
        Exponential,
        Trapezoidal { beta: 0.5 },
        LogNormal { sigma: 0.3 },
    ])
}

/// One input of a linear model.
#[derive(Debug)]
struct Term {
    slope: f64,
    value: f64,
    u: f64,
    distribution: Distribution,
}

impl Term {
    fn any() -> impl Strategy<Value = Self> {
        let parts = (-3.0..3.0f64, -10.0..10.0f64, 0.1..2.0f64, shapes());
        parts.prop_map(|(slope, value, u, distribution)| Self {
            slope,
            value,
            u,
            distribution,
        })
    }

    fn input(&self, name: &str) -> Input {
        let component = Component {
            distribution: self.distribution,
            ..Component::normal(self.u)
        };
        Input::new(name, self.value, vec![component])
    }
}

/// The budget of the terms' sum, with the correlation `r` between the first and the last.
fn budget_of_sum([a, b, c]: &[Term; 3], r: f64) -> Output {
    let inputs = vec![a.input("a"), b.input("b"), c.input("c")];
    let between = ["a".into(), "c".into()];
    let joint = Joint::new(inputs, &[Correlation { between, r }]).unwrap();
    let equation = format!("y = {}*a + {}*b + {}*c", a.slope, b.slope, c.slope);
    let request = Request {
        model: &Equations::parse(&[&equation]).unwrap(),
        joint: &joint,
        propagation: Propagation {
            draws: Draws::Fixed(100_000),
            ..Propagation::default()
        },
        repeats: vec![],
        units: vec![String::new()],
        limits: vec![None],
        rounding: vec![0.0],
    };
    let mut evaluation = request.evaluate(Seed(1), &Silent, &mut Vec::new()).unwrap();
    let (_, output) = evaluation.outputs.remove(0);
    output
}

proptest! {
    #![proptest_config(seeded(24))]
    #[test]
    fn first_order_and_monte_carlo_agree_on_linear_models(
        terms in prop::array::uniform3(Term::any()),
        r in -0.6..0.6f64,
    ) {
        let Output { gum, monte_carlo, budget, .. } = budget_of_sum(&terms, r);
        let [a, b, c] = terms.map(|term| term.slope * term.u);
        let u = (a * a + b * b + c * c + 2.0 * r * a * c).sqrt();
        let errors = monte_carlo.standard_errors;
        assert_near(gum.u.unwrap(), u, 1e-12);
        assert_near(monte_carlo.u.unwrap(), u, 4.0 * errors.u.unwrap());
        assert_near(monte_carlo.mean.unwrap(), gum.value.unwrap(), 4.0 * errors.mean.unwrap());
        let shares = budget.components.iter().map(|row| row.share);
        let shares = shares.chain([budget.correlation.unwrap().share]);
        assert_near(shares.flatten().sum(), 1.0, 1e-12);
    }
}
