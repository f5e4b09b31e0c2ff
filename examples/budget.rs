//! The uncertainty budget of the power in a resistor, and whether it is within its limit.
//!
//! Run: `cargo run --example budget`.

use mlgum::settings::{Input, Limits, ModelSource, Size, Uncertainty};
use mlgum::{Options, Result, Study, concise};

fn main() -> Result<()> {
    let readings = [10.012, 10.009, 10.015, 10.011, 10.008, 10.013];
    let voltage = Input::default()
        .unit("V")
        .component("scatter", Uncertainty::observations(&readings))
        .component("voltmeter", Uncertainty::half_width(Size::percent(0.05)));
    let resistance = Input::new(100.02)
        .unit("Ω")
        .component("certificate", Uncertainty::expanded(Size::ppm(200.0), 2.0))
        .component("heating", Uncertainty::half_width(0.05));
    let study = Study::builder()
        .model(ModelSource::equations(&["P = V^2/R"]))
        .input("V", voltage)
        .input("R", resistance)
        .output_unit("P", "W")
        .limits("P", Limits::default().upper(1.005))
        .build()?;

    let budget = mlgum::budget(&study, &Options::default())?.budget()?;
    let power = budget.output("P")?;
    if let Some(u) = power.u {
        println!("P = {} {}", concise(power.value, u), power.unit);
    }
    for component in &power.components {
        let percent = 100.0 * component.share.unwrap_or(f64::NAN);
        println!("{percent:5.1} % of the variance: {}", component.name);
    }
    if let Some(decision) = &power.conformity {
        let probability = decision.probability;
        println!("Within the limit with a probability of {probability:.4}");
    }
    Ok(())
}
