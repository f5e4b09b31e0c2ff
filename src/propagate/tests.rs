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

proptest! {
    #![proptest_config(seeded(24))]
    #[test]
    fn first_order_and_monte_carlo_agree_on_linear_models(
        terms in prop::array::uniform3((-3.0..3.0f64, -10.0..10.0f64, 0.1..2.0f64, shapes())),
        r in -0.6..0.6f64,
    ) {
        let input = |(name, (_, value, u, distribution)): (&str, (f64, f64, f64, Distribution))| Input::new(name, value, vec![Component { distribution, ..Component::normal(u) }]);
        let joint = Joint::new(["a", "b", "c"].into_iter().zip(terms).map(input).collect(), &[Correlation { between: ["a".into(), "c".into()], r }]).unwrap();
        let model = Equations::parse(&[&format!("y = {}*a + {}*b + {}*c", terms[0].0, terms[1].0, terms[2].0)]).unwrap();
        let propagation = Propagation { draws: Draws::Fixed(100_000), ..Propagation::default() };
        let request = Request { model: &model, joint: &joint, propagation, repeats: vec![], units: vec![String::new()], limits: vec![None] };
        let (_, output) = request.evaluate(Seed(1), &Silent, &mut Vec::new()).unwrap().outputs.remove(0);

        let [a, b, c] = terms.map(|(slope, _, u, _)| slope * u);
        let (drawn, u) = (&output.monte_carlo, (a * a + b * b + c * c + 2.0 * r * a * c).sqrt());
        assert_near(output.gum.u.unwrap(), u, 1e-12);
        assert_near(drawn.u.unwrap(), u, 4.0 * drawn.standard_errors.u.unwrap());
        assert_near(drawn.mean.unwrap(), output.gum.value.unwrap(), 4.0 * drawn.standard_errors.mean.unwrap());
        let shares = output.budget.components.iter().map(|row| row.share).chain([output.budget.correlation.unwrap().share]);
        assert_near(shares.flatten().sum(), 1.0, 1e-12);
    }
}
